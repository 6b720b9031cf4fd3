"""The grid holds what it says: markets in their domain and their regime, and levels where they belong."""

import math
from fractions import Fraction
from random import Random

import pytest

from payoffs.language.payoff_reader import read_payoff
from payoffs.models import MODELS, BlackScholes, FiniteMomentLogStable, NormalInverseGaussian, VarianceGamma
from payoffs.models.base import unchecked_instance
from payoffs.verification.grid_cases import cases
from payoffs.verification.regimes import scenarios


def drawn(text, model=VarianceGamma):
    payoff, random = read_payoff(text), Random(0)
    return [(scenario, cases(payoff, scenario, {}, random)) for scenario in scenarios(model, None, 0)]


@pytest.mark.parametrize("model", MODELS.values())
@pytest.mark.slow
def test_the_grid_is_seeded_and_within_the_domain(model):
    assert scenarios(model, None, 0) == scenarios(model, None, 0) != scenarios(model, None, 1)
    for seed in range(20):
        for scenario in scenarios(model, None, seed):
            assert all(unchecked_instance(model, scenario.market.parameters).domain().values())
            assert all(0 < target < math.inf for target in scenario.targets)


def test_the_variance_gamma_regimes():
    shapes = {}
    for scenario in scenarios(VarianceGamma, None, 0):
        shapes.setdefault(scenario.regime, []).append(
            scenario.market.maturity / scenario.market.parameters["nu"]
        )
    assert [shape % 1 for shape in shapes["resonant"]] == [Fraction(1, 2), Fraction(1, 2), 0]
    assert all(0 < abs(2 * shape - round(2 * shape)) < 1e-3 for shape in shapes["near-resonant"])
    assert min(shapes["short"]) < 1e-3 < 1e3 < max(shapes["near-Gaussian"])


def test_both_sides_of_the_radius_of_the_inverse_gaussian_series():
    widths = {}
    for scenario in scenarios(NormalInverseGaussian, None, 0):
        radius = scenario.market.parameters["delta"] * scenario.market.maturity
        widths[scenario.regime] = math.log(scenario.targets[-1] / scenario.targets[0]) / 2 / radius
    assert widths["|k| < δτ"] < 0.8 < 1.2 < widths["|k| > δτ"]


def test_a_level_is_solved_onto_its_target():
    for scenario, found in drawn("max(a*S^p - K, 0)"):
        levels = [float(c.arguments["K"] / c.arguments["a"]) ** (1 / float(c.arguments["p"])) for c in found]
        assert levels == pytest.approx(scenario.targets, rel=1e-7)


def test_the_levels_come_in_every_order():
    found = [case for _, each in drawn("abs(S - A) + abs(S - B) + abs(S - C)") for case in each]
    assert len({tuple(sorted("ABC", key=case.arguments.get)) for case in found}) == 6


def test_only_finite_moments_are_asked_for():
    squared = {scenario.regime: len(found) for scenario, found in drawn("max(S - K, 0)^2")}
    capped = {scenario.regime: len(found) for scenario, found in drawn("min(S^2, K)")}
    assert (squared["moment edge"], capped["moment edge"], squared["tail"]) == (0, 2, 2)
    assert all(case.arguments["p"] > 0 for _, each in drawn("S^p", FiniteMomentLogStable) for case in each)


def test_fixed_levels_are_too_far_apart_for_the_series_only_at_a_short_maturity():
    found = drawn("(S > 30) * (S < 170)", BlackScholes)
    assert {case.regime for _, each in found for case in each if case.has_distant_levels} == {"short"}


@pytest.mark.parametrize("model", [NormalInverseGaussian(10**6, 0, 40_000), BlackScholes(60)])
def test_extreme_parameters_leave_a_grid_within_float64(model):
    fixed = {name: Fraction(value) for name, value in vars(model).items()}
    targets = [target for scenario in scenarios(type(model), fixed, 0) for target in scenario.targets]
    assert len(targets) > 3
    assert all(1e-100 < target < 1e100 for target in targets)
