"""The pieces of an evaluator that depend on whether its claim is on one asset or on two prices."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

from mellin.runtime.pricing import Evaluator, Law
from payoffs.claims import AnyClaim, Claim, JointClaim, market_keywords
from payoffs.derivation.formula.assembly import one_asset_formula
from payoffs.generation.agreement import check_lines, check_payoff
from payoffs.generation.contract_code import contract_definitions, cumulant_orders, keywords_of
from payoffs.generation.joint_code import part_definitions
from payoffs.generation.law.law_code import series_by_side
from payoffs.generation.price_printer import Definitions
from payoffs.models import Model
from payoffs.models.base import parameter_names
from payoffs.models.joint import GeometricAverage, parameter_holder

_AS_PRINTED = (
    'With method="formula" the first two compute exactly what is printed above, and refuse outside its '
    "conditions."
)
"""What a header says of a formula that can be summed. The first two are `price` and `evaluate`."""


class ClaimCode(ABC):
    """What `module_writer` and `in_memory` need to know of a claim.

    Its `LAW` is that of `model`, with this many derivatives of the cumulant. The formula of each part is
    named `FORMULA` with one of `suffixes`.
    """

    checked_on_first_use: ClassVar[bool]
    """Whether an evaluator in memory calls `check` when it derives its formula."""

    def __init__(self, claim: AnyClaim, model: type[Model], orders: int, suffixes: list[str]) -> None:
        self.claim, self.model, self.orders, self.suffixes = claim, model, orders, suffixes

    @property
    def keywords(self) -> list[str]:
        """Those of the evaluator's inputs, in their order."""
        kind, of_payoff = self.claim.model, keywords_of(self.claim.payoff).values()
        return [*market_keywords(kind), *parameter_names(parameter_holder(kind)), *of_payoff]

    @property
    @abstractmethod
    def payoff(self) -> list[Definitions]:
        """`CONTRACT`, and whatever else `evaluator` needs beside the law and the formulas."""

    @property
    @abstractmethod
    def evaluator(self) -> Definitions:
        """The definition of `EVALUATOR`, and of the three functions that a module exports."""

    @property
    @abstractmethod
    def methods_in_words(self) -> str:
        """How those functions compute, for the header of the module."""

    @property
    def formula_comes_first(self) -> bool:
        return True

    @abstractmethod
    def check(self, evaluator: Evaluator, law: Law) -> None:
        """Refuse an evaluator of this claim whose faster methods do not give the value of its formula."""


class _OneAssetCode(ClaimCode):
    claim: Claim
    checked_on_first_use = True

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim, claim.model, cumulant_orders([claim.payoff]), suffixes=[""])

    @cached_property
    def payoff(self) -> list[Definitions]:
        return [contract_definitions(self.claim.payoff)]

    @property
    def evaluator(self) -> Definitions:
        return _evaluator_definition("Evaluator", "LAW, CONTRACT, FORMULA")

    @property
    def methods_in_words(self) -> str:
        if not self._has_series:
            return "They compute the integral on a contour that is bent to pass through its saddle point."
        if not any(series_by_side(self.model)):
            otherwise = "they integrate along a contour, which is faster and holds for all parameters"
        else:
            otherwise = (
                "they take a faster form of it: a recurrence in powers of k, which also covers resonances "
                "and any values of the payoff's parameters, or where that falls short an integral along a "
                "contour"
            )
        return f"{_AS_PRINTED} Otherwise {otherwise}."

    @property
    def formula_comes_first(self) -> bool:
        """A mere note that there is no series comes last."""
        return self._has_series

    @property
    def _has_series(self) -> bool:
        return not one_asset_formula(self.claim.payoff, self.claim.model).no_series

    def check(self, evaluator: Evaluator, law: Law) -> None:
        if law.has_recurrence:
            check_payoff(evaluator, self.claim)


class _JointCode(ClaimCode):
    claim: JointClaim
    # A check would have to derive the formulas of all the parts.
    checked_on_first_use = False

    def __init__(self, claim: JointClaim) -> None:
        kind, payoff = claim.model, claim.payoff
        model = kind.model if isinstance(kind, GeometricAverage) else kind.marginal
        suffixes = [f"_{n + 1}" for n in range(len(payoff.lines) + (payoff.remainder != 0))]
        super().__init__(claim, model, cumulant_orders([line.payoff for line in payoff.lines]), suffixes)

    @cached_property
    def payoff(self) -> list[Definitions]:
        return part_definitions(self.claim, self.suffixes)

    @property
    def evaluator(self) -> Definitions:
        formulas = " ".join(f"FORMULA{suffix}," for suffix in self.suffixes)
        return _evaluator_definition("JointEvaluator", f"LAW, UNDERLYINGS, CONTRACT, PARTS, ({formulas})")

    @property
    def methods_in_words(self) -> str:
        return (
            f"{_AS_PRINTED} Otherwise a part that reduces to one asset is priced as that asset is, and "
            "regions of the plane by a quadrature over the clock and one asset."
        )

    def check(self, evaluator: Evaluator, law: Law) -> None:
        # The series of a wedge is out of reach at most markets, and is left to verification.
        if not self.claim.payoff.regions:
            check_lines(evaluator, self.claim)


def _evaluator_definition(name: str, arguments: str) -> Definitions:
    exports = "price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks"
    return Definitions((f"EVALUATOR = {name}({arguments})\n{exports}",), frozenset({name}))


def claim_code(claim: AnyClaim) -> ClaimCode:
    """The pieces of a claim. Each is written when it is first asked for."""
    return _JointCode(claim) if isinstance(claim, JointClaim) else _OneAssetCode(claim)
