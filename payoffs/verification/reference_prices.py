"""The oracle's price of a case, once it is seen to have the digits that are needed."""

from typing import Any

from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.errors import AccuracyError
from mellin.runtime.result import Result
from payoffs.verification.grid_cases import Case
from payoffs.verification.oracle.joint_oracle import JointMarket, JointOracle
from payoffs.verification.oracle.one_asset_oracle import BaseOracle, Oracle

FEWEST_DIGITS = 18
"""The least that the oracle aims at: two more than a float has, so that a float's `error` can be judged."""

_EXTRA_DIGITS = 3
"""The oracle aims at this many digits more than are checked, and must reach all but one of them. Its error is
then at most a hundredth of the tolerance."""


def oracle_digits(checked: int) -> int:
    """The digits at which the oracle aims, for a price that is checked to these."""
    return max(checked + _EXTRA_DIGITS, FEWEST_DIGITS)


class ReferencePrices:
    """It keeps an oracle for each market, so that the payoffs of a market share the density."""

    def __init__(self) -> None:
        self._oracles: dict[tuple[Any, ...], BaseOracle] = {}

    def __call__(self, case: Case, digits: int) -> Result | str:
        """The oracle's price, or the reason why it has none to these digits."""
        key = (digits, *case.market.keywords().values())
        if key not in self._oracles:
            kind = JointOracle if isinstance(case.market, JointMarket) else Oracle
            self._oracles[key] = kind(case.market, digits)
        try:
            reference = self._oracles[key].price(case.payoff, case.arguments)
        except AccuracyError as error:
            return f"the quadrature did not reach the digits: {error}"
        with working_precision(15):
            value, bound = mp.convert(reference.value), mp.convert(reference.error)
            if bound <= abs(value) * mp.mpf(10) ** (1 - digits):
                return reference
            return (
                f"the quadrature did not reach the digits: it gave {mp.nstr(value, 15)} ± {mp.nstr(bound, 2)}"
            )
