"""The special functions under the quadrature, against mpmath's own."""

import mpmath
import pytest

from mellin.runtime.arithmetic.precision import working_precision
from mellin.runtime.errors import AccuracyError
from payoffs.verification.oracle.stable_density import ChebyshevInterpolant, StableDensity
from payoffs.verification.oracle.textbook_densities import BesselK

BITS = 120
ORDERS = ["-0.4999", "0", "1e-25", "0.5", "1", "2.99999999999", "23.5", "24.3", "45.2", "81.79", "300.7"]


@pytest.mark.parametrize("order", ORDERS)
def test_bessel_k_on_both_sides_of_the_change_of_method(order):
    with working_precision(55) as mp:
        bessel = BesselK(mp.mpf(order), BITS)
        for y in map(mp.mpf, ("1e-400", "1e-9", "0.7", "9", "23.9", "24.1", "70", "1e6")):
            expected = (y / 2) ** mp.mpf(order) * mp.besselk(mp.mpf(order), y)
            assert abs(bessel(y) / expected - 1) < 2.0**-BITS, y


def test_the_stable_density_at_three_halves_is_airys():
    exact = mpmath.MPContext()
    exact.dps = 120
    with working_precision(50) as mp:
        density = StableDensity(mp.mpf(3) / 2, 100)
        for x in ("-1e9", "-30", "-7", "-0.3", "0", "0.001", "2", "9", "60"):
            y = exact.mpf(x) / exact.cbrt(9)
            shape = exact.exp(-2 * y**3 / 3) * (y * exact.airyai(y * y) - exact.airyai(y * y, 1))
            assert abs(exact.mpf(density(mp.mpf(x))) / (2 * shape / exact.cbrt(9)) - 1) < 2.0**-96, x


def test_the_stable_density_near_alpha_one_sums_to_its_power_series():
    with working_precision(40) as mp:
        alpha, x = mp.mpf("1.02"), mp.mpf("0.143")
        expected = (
            mp.fsum((-x) ** n * mp.rgamma(1 - (n + 1) / alpha) / mp.factorial(n) for n in range(40)) / alpha
        )
        assert abs(StableDensity(alpha, 50)(x) / expected - 1) < 2.0**-46


def test_interpolation_narrows_its_panels_near_a_pole_and_refuses_a_kink():
    with working_precision(50) as mp:

        def runge(u):
            return 1 / (1 + 400 * (u - 3) ** 2)

        fitted = ChebyshevInterpolant(runge, BITS)
        assert all(
            abs(fitted(u) - runge(u)) < 2.0 ** (3 - BITS) for u in map(mp.mpf, (-700, 0, 0.3, 2.9, 3.01))
        )
        with pytest.raises(AccuracyError, match="not smooth"):
            ChebyshevInterpolant(lambda u: abs(u - mp.mpf("0.3")), BITS)(mp.mpf("0.3"))
