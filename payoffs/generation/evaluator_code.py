"""The code that joins a law, a payoff and the formulas of its parts into `EVALUATOR`.

One asset is the case of one part, whose names have no suffix. The writers of modules read only the record.
"""

from dataclasses import dataclass
from functools import lru_cache

from mellin.codegen import source
from payoffs.claims import AnyClaim, Claim, JointClaim
from payoffs.generation.contract_code import contract_definitions, highest_log_power
from payoffs.generation.joint_code import part_definitions
from payoffs.generation.price_printer import Definitions
from payoffs.models import Model
from payoffs.models.joint import GeometricAverage


@dataclass(frozen=True)
class EvaluatorCode:
    """The definitions that a claim adds to `LAW` and its formulas, and what they need of those."""

    model: type[Model]
    """The model of one asset whose `LAW` prices every line."""
    most_logs: int
    """The highest power of log S that the law has to serve."""
    suffixes: tuple[str, ...]
    """For each part, what follows `FORMULA` and its other names in the code."""
    payoff: tuple[Definitions, ...]
    """`CONTRACT`, and for two prices `UNDERLYINGS` and `PARTS`."""
    evaluator: Definitions
    """`EVALUATOR`, and the three functions that every module exports."""


@lru_cache(maxsize=128)
def evaluator_code(claim: AnyClaim) -> EvaluatorCode:
    return _of_one_asset(claim) if isinstance(claim, Claim) else _of_two_prices(claim)


def _of_one_asset(claim: Claim) -> EvaluatorCode:
    kind, greek = (
        ("GreekEvaluator", f", {source.literal(claim.greek_name)}") if claim.greek_name else ("Evaluator", "")
    )
    return EvaluatorCode(
        claim.model,
        highest_log_power([claim.payoff]),
        suffixes=("",),
        payoff=(contract_definitions(claim.payoff),),
        evaluator=_definition(kind, f"LAW, CONTRACT, FORMULA{greek}"),
    )


def _of_two_prices(claim: JointClaim) -> EvaluatorCode:
    lines = [line.payoff for line in claim.payoff.lines]
    count = len(lines) + (1 if claim.payoff.remainder != 0 else 0)
    suffixes = tuple(f"_{n}" for n in range(1, count + 1))
    formulas = " ".join(f"FORMULA{suffix}," for suffix in suffixes)
    return EvaluatorCode(
        claim.model.model if isinstance(claim.model, GeometricAverage) else claim.model.marginal,
        highest_log_power(lines),
        suffixes,
        payoff=tuple(part_definitions(claim, suffixes)),
        evaluator=_definition("JointEvaluator", f"LAW, UNDERLYINGS, CONTRACT, PARTS, ({formulas})"),
    )


def _definition(class_name: str, arguments: str) -> Definitions:
    exports = "price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks"
    return Definitions((f"EVALUATOR = {class_name}({arguments})\n{exports}",), frozenset({class_name}))
