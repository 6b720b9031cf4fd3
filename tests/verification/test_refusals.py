"""Verification refuses bad input, and the oracle refuses a price that it cannot compute."""

from dataclasses import dataclass, replace
from fractions import Fraction

import pytest
import sympy

import payoffs
from mellin import AccuracyError, InputError
from mellin.runtime.arithmetic.precision import mp, working_precision
from payoffs.claims import read_claim
from payoffs.language.payoff import S
from payoffs.language.payoff_reader import read_payoff
from payoffs.verification.comparison import Task, price_checks
from payoffs.verification.grid_cases import Case
from payoffs.verification.oracle import fourier_inversion, polar_quadrature
from payoffs.verification.oracle.double_exponential import unimodal_integral
from payoffs.verification.oracle.joint_oracle import JointOracle
from payoffs.verification.oracle.one_asset_oracle import Oracle
from payoffs.verification.oracle.oracle_inputs import ExactMarket
from payoffs.verification.regimes import scenarios

PAIR = payoffs.BivariateBlackScholes
CALL = read_payoff("max(S - 90, 0)")
NORMAL = ExactMarket(payoffs.BlackScholes, {"sigma": Fraction(1, 5)}, Fraction(100), Fraction(1))


@dataclass(frozen=True)
class ByInversion(payoffs.SymmetricVarianceGamma):
    """A subclass has no density in closed form. At the parameters below, its strip is -7.07 < p < 7.07."""


INVERTED = replace(NORMAL, model=ByInversion, parameters={"sigma": Fraction(1, 5), "nu": Fraction(1)})


@dataclass(frozen=True)
class NoRange(payoffs.BlackScholes):
    typical = {}  # noqa: RUF012


@dataclass(frozen=True)
class RangeOutsideDomain(payoffs.BlackScholes):
    typical = {"sigma": (-2, -1)}  # noqa: RUF012


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"model": PAIR}, "a model of two assets has no built-in payoffs"),
        ({"payoff": "S", "model": "black_scholes", "seed": 0.5}, "seed must be a whole number"),
        ({"payoff": "S", "model": NoRange}, "typical needs a range for sigma"),
        ({"payoff": "S", "model": RangeOutsideDomain}, "are outside its domain"),
        ({"payoff": "S", "model": "vg", "tolerance": 1e-8}, "a tolerance is for a pricer of your own"),
        ({"payoff": "S", "pricer": print}, "one payoff under one model"),
        ({"model": "vg", "pricer": print}, "one payoff under one model"),
        ({"payoff": "S", "model": "vg", "pricer": 3}, "pricer must be a function"),
        ({"payoff": "S", "model": "vg", "pricer": sympy}, "a module with `price`"),
        (
            {"payoff": "S", "model": "vg", "pricer": lambda spot: spot},
            "must take the keywords spot, maturity",
        ),
        ({"payoff": "max(K - S, 0)/S", "model": "fmls", "pricer": max}, "no price at any market"),
        *(
            ({"payoff": "S", "model": "vg", "pricer": print, "tolerance": wrong}, "between 0 and 1")
            for wrong in (0, -1e-8, 8, float("nan"), "1e-8", True)
        ),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(InputError, match=words):
        payoffs.verify(**arguments)


@pytest.mark.parametrize(
    ("payoff", "market", "words"),
    [
        (read_payoff("S^9"), INVERTED, "needs a moment that is infinite"),
        (read_payoff("S^9*max(log(S/90), 0)^(1/2)"), INVERTED, "needs a moment that is infinite"),
        (replace(CALL, expression=2 * CALL.expression), INVERTED, "the pieces of the payoff do not add up"),
        (replace(CALL, steps=()), INVERTED, "the pieces of the payoff do not add up"),
        (replace(CALL, expression=sympy.sqrt(S - 90)), NORMAL, "the payoff is not real"),
    ],
)
def test_a_payoff_without_a_reference_price(payoff, market, words):
    with pytest.raises(AccuracyError, match=words):
        Oracle(market, 5).price(payoff, {})


def test_lines_that_do_not_add_up():
    payoff, market = read_claim("max(S1 - S2, 0)", PAIR).payoff, scenarios(PAIR, None, 0)[0].market
    with pytest.raises(AccuracyError, match="the lines of the payoff do not add up"):
        JointOracle(market, 5).price(replace(payoff, lines=()), {})


def test_a_path_that_runs_out_of_panels(monkeypatch):
    monkeypatch.setattr(fourier_inversion, "_MAX_PANELS", 2)
    with pytest.raises(AccuracyError, match="the Fourier integral does not converge"):
        Oracle(INVERTED, 5).price(CALL, {})


def test_a_density_whose_integrand_has_a_kink():
    with working_precision(20), pytest.raises(AccuracyError, match="for the density does not converge"):
        unimodal_integral(lambda t: mp.exp(-20 * abs(t)), 50, max_t=10)


def test_a_boundary_that_the_polar_quadrature_is_not_told_of(monkeypatch):
    # The nodes of the largest rules take seconds to compute.
    monkeypatch.setattr(polar_quadrature, "_ARC_DEGREES", range(2, 6))
    with working_precision(10), pytest.raises(AccuracyError, match="over an arc does not converge"):
        model = {"sigma1": mp.mpf(0.2), "sigma2": mp.mpf(0.3), "rho": mp.zero}
        quadrature = polar_quadrature.PolarQuadrature(model, mp.one, (1, 1), 30)
        quadrature.expectation(lambda x, y: int(x > y), [], 1e-5)


@pytest.mark.parametrize(
    ("flag", "words"), [("has_distant_levels", "too far apart"), ("has_many_folds", "would take minutes")]
)
def test_a_series_that_would_take_minutes_is_not_tried(flag, words):
    case = Case(CALL, "ordinary", NORMAL, {}, **{flag: True})
    [check] = price_checks(Task((case,), ("series",), 15, evaluator=object()))
    assert check.outcome == "skipped"
    assert words in check.note
