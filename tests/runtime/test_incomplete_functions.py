"""The tables of the functions that stand for a summed fold, and the bounds by which terms are chosen."""

import numpy as np
import pytest

from mellin.runtime.arithmetic.precision import log_modulus, mp, working_precision
from mellin.runtime.sums.factor_functions import values_by_recurrence
from mellin.runtime.sums.incomplete_functions import HhOfOrder, ScaledLowerGamma
from mellin.runtime.sums.index_forms import IndexForm


def assert_table_is_right(function, start, expected_at):
    table = values_by_recurrence(function, mp.mpf(start), 200)
    places = [0, 1, 57, 99, 120, 199]
    bounds = function.log_bound(np.array(places) + float(start), IndexForm((mp.one,), mp.mpf(start)), 1, True)
    for place, bound in zip(places, bounds, strict=True):
        expected = expected_at(mp.mpf(start) + place)
        assert abs(table[place] / expected - 1) < 1e-25, place
        # Stirling's series gives the logarithm of a Gamma in a bound to 0.001.
        assert log_modulus(expected) <= bound + 0.001


@pytest.mark.parametrize("x", ["0.01", "3", "40", "-3", "-20"])
def test_the_incomplete_gamma_function(x):
    def by_its_series(a):
        with working_precision(120):
            return mp.fsum((-mp.mpf(x)) ** n / (mp.factorial(n) * (a + n)) for n in range(500))

    with working_precision(40):
        assert_table_is_right(ScaledLowerGamma(mp.mpf(x)), "-100.3", by_its_series)


@pytest.mark.parametrize("y", ["-60", "-2", "0", "1.5", "12", "60"])
def test_hh(y):
    def by_recurrence(order):
        """Upward from the normal tail, with digits to lose."""
        with working_precision(900):
            z = mp.mpf(y)
            before, value = mp.exp(-z * z / 2), mp.sqrt(mp.pi / 2) * mp.erfc(z / mp.sqrt(2))
            for n in range(1, int(order) + 1):
                before, value = value, (before - z * value) / n
            return value

    with working_precision(40):
        assert_table_is_right(HhOfOrder(mp.mpf(y)), "0", by_recurrence)


def test_a_collision_far_along_two_slopes_is_found():
    """58·0.5746 + 18·0.5374 = 43. A bound that missed it would keep one of two huge terms that cancel."""
    with working_precision(80):
        slopes = mp.one, -mp.mpf("0.5746") * (1 - mp.mpf("1e-40")), -mp.mpf("0.5374") * (1 - mp.mpf("2e-40"))
        assert IndexForm(slopes, mp.zero).log_integer_distance < -85
