"""The markets at which a Greek or a special case is verified, and at which an appendix shows values."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import sympy

from payoffs.catalogue import MARKET
from payoffs.claims import AnyClaim, Claim
from payoffs.derivation.formula.special_cases import Substitution
from payoffs.models.base import parameter_names, unchecked_instance
from payoffs.verification.grid_cases import Case
from payoffs.verification.oracle.oracle_inputs import ExactMarket
from payoffs.verification.regimes import ORDINARY_REGIMES, WITHIN_REACH
from payoffs.verification.subjects import Subject

_SPOT_FACTORS = Fraction(1), Fraction(97, 100), Fraction(103, 100)
"""The spots of a formula for one market, relative to its own. A resonance holds at any spot, and 3% is an
arbitrary step that seldom leaves a cone."""


def cases_for(claim: AnyClaim, subject: Subject, seed: int) -> list[Case]:
    """Its own market if it has one, or else the easy cases of the grid, moved into its special case."""
    if isinstance(claim, Claim) and claim.case.market:
        market = {name: Fraction(value.p, value.q) for name, value in claim.case.market}
        return [
            _case_at(claim, market | {"spot": market["spot"] * x}, "its own market") for x in _SPOT_FACTORS
        ]
    grid = [case for market in subject.grid(seed) for case in market if not case.may_be_infinite]
    easy = [case for regime in (WITHIN_REACH, *ORDINARY_REGIMES) for case in grid if case.regime == regime]
    return (
        [moved for case in easy for moved in _in_special_case(claim, case)]
        if isinstance(claim, Claim)
        else easy
    )


def _in_special_case(claim: Claim, case: Case) -> Iterator[Case]:
    """The case with the substitutions made, if that gives rational numbers within the domain."""
    inputs = {**case.market.keywords(), **case.arguments}
    change = Substitution({name: sympy.Rational(value) for name, value in inputs.items()})
    values = {name: change(value) for name, value in claim.case.substitutions}
    if all(value.is_Rational for value in values.values()):
        moved = _case_at(
            claim, inputs | {name: Fraction(x.p, x.q) for name, x in values.items()}, case.regime
        )
        market = moved.market
        if min(market.spot, market.maturity) > 0 and all(
            unchecked_instance(claim.model, market.parameters).domain().values()
        ):
            yield replace(case, market=market, arguments=moved.arguments)


def _case_at(claim: Claim, inputs: Mapping[str, Fraction], regime: str) -> Case:
    parameters = {name: inputs[name] for name in parameter_names(claim.model)}
    market = ExactMarket(claim.model, parameters, *(inputs[name] for name in MARKET))
    return Case(claim.payoff, regime, market, {s.name: inputs[s.name] for s in claim.payoff.parameters})
