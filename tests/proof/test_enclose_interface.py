"""`enclose` as a caller meets it: arguments, models of one's own, global state and the missing extra."""

import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError, dataclass, replace

import flint
import mpmath
import pytest
import sympy

import payoffs
from mellin import InputError
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_reader import read_payoff

VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)
MARKET = {"spot": 100, "strike": 105, "maturity": 0.3}


def call(model=VG, **changes):
    return payoffs.enclose("european_call", model, **{"digits": 10, **MARKET, **changes})


@dataclass(frozen=True)
class Unbounded(payoffs.Model):
    a: float

    typical = {"a": (2, 5)}  # noqa: RUF012

    def domain(self):
        return {"a > 0": self.a > 0}

    def cumulant(self, z):
        return -self.a * sympy.log(1 - z / 30) - 4 * sympy.log(1 + z / 18)

    def strip(self):
        return -18, 30


class Bounded(Unbounded):
    def slope_bound(self, z, y):
        return -(self.a + 4) / z, (30 * self.a + 72.0) / y**2


class Mistaken(Unbounded):
    def slope_bound(self, z, y):
        return -(self.a + 4) / z, 1 / y**2


class Malformed(Unbounded):
    def slope_bound(self, z, y):
        return sympy.log(z), 0


class Renamed(payoffs.VarianceGamma):
    pass


class WithDiffusion(payoffs.VarianceGamma):
    def cumulant(self, z):
        return super().cumulant(z) + z**2 / 50


class WithOtherRoot(payoffs.NormalInverseGaussian):
    def _root(self, z):
        return 2 * super()._root(z)


def test_a_model_of_ones_own_needs_only_its_bound():
    box, price = (
        call(Bounded(3)),
        payoffs.price("european_call", payoffs.BilateralGamma(3, 4, 18, 30), digits=25, **MARKET),
    )
    assert box.lower < price < box.upper


def test_a_subclass_with_the_same_cumulant_inherits_the_bound():
    assert call(Renamed(0.12, 0.2, -0.14)) == call()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Unbounded(3), "Unbounded states no slope_bound"),
        (Mistaken(3), "Mistaken.slope_bound does not hold at z = "),
        (Malformed(3), "Malformed.slope_bound must return a sum of powers"),
        (WithDiffusion(0.12, 0.2), "WithDiffusion changes the cumulant of VarianceGamma"),
        (WithOtherRoot(10, 1, 0.3), "WithOtherRoot changes the cumulant of NormalInverseGaussian"),
        (payoffs.VarianceGamma, "must be an instance"),
    ],
)
def test_a_model_without_a_valid_bound_is_refused(model, words):
    with pytest.raises(InputError, match=words):
        call(model)


def test_a_payoff_with_a_part_that_is_not_understood_is_refused():
    @dataclass(frozen=True)
    class Extended(Payoff):
        extra: tuple = ()

    plain = Extended(**vars(read_payoff("european_call")))
    assert payoffs.enclose(plain, VG, digits=10, **MARKET) == call()
    with pytest.raises(InputError, match="proofs cover only payoffs"):
        payoffs.enclose(replace(plain, extra=(1,)), VG, **MARKET)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"spot": 0}, "need spot > 0"),
        ({"maturity": "-1e-400"}, "need maturity >= 0"),
        ({"strike": [100, -1]}, "need strike >= 0, but strike = -1 at index 1"),
        ({"rate": math.inf}, "rate must be finite"),
        ({"strik": 1}, "did you mean 'strike'"),
        ({"sigma": 1}, "pass it to the model"),
        ({"digits": 1001}, "between 1 and 1000"),
        ({"spot": [1, 2], "strike": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_bad_arguments(changes, words):
    with pytest.raises(InputError, match=words):
        call(**changes)


def test_every_number_broadcasts_and_nan_stays_in_its_element():
    box = call(payoffs.VarianceGamma([[0.12], [0.2]], 0.2, -0.14), strike=[105, math.nan])
    assert box.lower.shape == box.upper.shape == (2, 2)
    assert (box.lower[0, 0], box.upper[0, 0]) == (call().lower, call().upper)
    assert box.lower[1, 0] > box.upper[0, 0]
    assert mpmath.isnan(box.lower[1, 1])


def test_a_typed_payoff_may_use_the_letters_of_the_proof():
    box = payoffs.enclose(
        "y*max(S - z, 0) + tau*r*q", VG, digits=10, spot=100, maturity=0.3, y=1, z=105, tau=0, r=1, q=1
    )
    assert box == call()


def test_the_result_is_immutable_and_picklable():
    box = call(digits=40)
    assert type(box.lower) is type(box.upper) is mpmath.mpf
    assert pickle.loads(pickle.dumps(box)) == box
    with pytest.raises(FrozenInstanceError):
        box.lower = 0


def test_threads_get_the_same_bounds_and_leave_global_precisions_alone(monkeypatch):
    expected = [call(digits=digits) for digits in (3, 30, 10, 50)]
    monkeypatch.setattr(flint.ctx, "prec", 17)
    monkeypatch.setattr(flint.ctx, "cap", 2)
    with mpmath.workprec(11), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda digits: call(digits=digits), (3, 30, 10, 50))) == expected
        assert (flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec) == (17, 2, 11)


def test_pricing_does_without_flint_and_a_proof_names_the_extra():
    script = """
import sys
import payoffs.cli
arguments = "price european_call --model black_scholes --sigma 0.2 --spot 1 --strike 1 --maturity 1".split()
assert payoffs.cli.main(arguments) == 0 and not {"flint", "sympy"} & set(sys.modules)
sys.modules["flint"] = None
assert payoffs.cli.main([*arguments, "--prove"]) == payoffs.cli.main(["verify", "--prove"]) == 2
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr.count('install the proof extra, with pip install ".[proof]"') == 2


class FalseNearTheAxis(Unbounded):
    """Its bound holds only from an Im z of about 1/20 on, which is below where any tail begins."""

    def slope_bound(self, z, y):
        return -(self.a + 4) / z, 30 * self.a + 72


@dataclass(frozen=True)
class Poles(payoffs.Model):
    """A diffusion with jumps whose density is exp(-10x)·(1 - cos bx), up to a factor."""

    b: float
    share: float = 1

    typical = {"b": (6, 10), "share": (0.5, 1)}  # noqa: RUF012

    def domain(self):
        return {"b > 0": self.b > 0}

    def cumulant(self, z):
        jumps = 10 * (100 + self.b**2) / ((10 - z) * ((10 - z) ** 2 + self.b**2)) - 1
        return z**2 / 200 + self.share * jumps

    def strip(self):
        return -sympy.oo, 10

    def slope_bound(self, z, y):
        return z / 100, 10**4


def test_the_path_of_a_proof_passes_no_pole():
    box = payoffs.enclose("european_call", Poles(8), spot=100, strike=400, maturity=0.25, digits=17)
    assert abs(box.lower / 0.000326048224903700 - 1) < 1e-14


def test_a_pole_between_the_tested_points_refutes_the_bound():
    with pytest.raises(InputError, match=r"does not hold at z = (9\.9|10\.0).*(69\.9|70\.0)"):
        call(Poles(70, 1e-3))


def test_a_bound_is_tested_where_no_tail_begins():
    with pytest.raises(InputError, match="slope_bound does not hold"):
        call(FalseNearTheAxis(3))


def test_an_enclosure_says_what_it_assumed():
    assert call().assumptions == ()
    assert (
        "Bounded.slope_bound holds in its whole sector" in call(Bounded(3), strike=[90, 100]).assumptions[1]
    )


class Cubic(Poles):
    """Each jump is a geometric number of Erlang variables. Two of the poles are complex."""

    def cumulant(self, z):
        return z**2 / 200 + ((1 + 5 / self.b) ** 3 - 1) / ((1 + (5 - z) / self.b) ** 3 - 1) - 1

    def strip(self):
        return -sympy.oo, 5

    slope_bound = Poles.slope_bound


def test_a_denominator_that_may_vanish_on_a_wide_ball():
    psi = Cubic(mpmath.mpf(30)).cumulant
    k, line = mpmath.log(100 / 120) - psi(1), (mpmath.mpc(2.5, (n + 0.5) / 8) for n in range(800))
    expected = (
        120 / 8 / mpmath.pi * mpmath.fsum(mpmath.exp(z * k + psi(z)) / (z * (z - 1)) for z in line).real
    )
    box = payoffs.enclose("european_call", Cubic(30), spot=100, strike=120, maturity=1, digits=15)
    assert abs(box.lower / expected - 1) < 1e-13
