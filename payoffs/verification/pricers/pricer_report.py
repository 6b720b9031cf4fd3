"""What the verification of a pricer found, regime by regime."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from payoffs.verification.regimes import ORDINARY_REGIMES
from payoffs.verification.report import FLOAT_DIGITS, Check, Report, aligned_table

DECLINED = "it gave NaN, as a C file may in a hard market"


@dataclass(frozen=True)
class RegimeSummary:
    """The `cases` of one regime that were compared, and how many of them are `failures`.

    `worst_error` is the largest relative error, or None if the pricer never gave a number. `worst` is the
    failure or else the check with the fewest digits, and one that gave no number comes before all others.
    """

    name: str
    is_ordinary: bool
    cases: int
    failures: int
    worst_error: float | None
    worst: Check

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {"worst": self.worst.as_dict()}


@dataclass(frozen=True, repr=False)
class PricerReport(Report):
    """A `Report` whose one method is "pricer". Each price had to be within the relative `tolerance`."""

    tolerance: float = 10.0**-FLOAT_DIGITS

    @property
    def passed(self) -> bool:
        """Every case agreed or was `DECLINED`. So a run does not pass if some case had no reference price."""
        return all(check.outcome == "agreed" or check.note == DECLINED for check in self.checks)

    @property
    def regimes(self) -> tuple[RegimeSummary, ...]:
        """The ordinary regimes first, and otherwise in the order of the grid."""
        groups: dict[str, list[Check]] = defaultdict(list)
        for check in self.checks:
            if check.outcome != "skipped":
                groups[check.regime].append(check)
        summaries = (self._summary(name, checks) for name, checks in groups.items())
        return tuple(sorted(summaries, key=lambda regime: not regime.is_ordinary))

    def as_dict(self) -> dict[str, Any]:
        regimes = [regime.as_dict() for regime in self.regimes]
        return super().as_dict() | {"tolerance": self.tolerance, "regimes": regimes}

    def _summary(self, name: str, checks: list[Check]) -> RegimeSummary:
        failures = [check for check in checks if check.outcome == "failed"]
        errors = [check.relative_error for check in checks if check.relative_error is not None]
        worst = min(failures or checks, key=self._margin)
        is_ordinary = name in ORDINARY_REGIMES
        return RegimeSummary(name, is_ordinary, len(checks), len(failures), max(errors, default=None), worst)

    def _margin(self, check: Check) -> float:
        return -float("inf") if check.relative_error is None else -check.relative_error

    def _table(self) -> Iterator[str]:
        cells = [("markets", "regime", "cases", "failed", "worst error")]
        for regime in self.regimes:
            error = "-" if regime.worst_error is None else f"{regime.worst_error:.1e}"
            kind = "ordinary" if regime.is_ordinary else "hard"
            cells.append((kind, regime.name, str(regime.cases), str(regime.failures), error))
        return aligned_table(cells)

    def _findings(self) -> Iterator[str]:
        """The worst case of each regime. Where that gave no number, the largest error follows it."""
        for regime in self.regimes:
            yield f"{'Failed' if regime.failures else 'Worst case'}: {regime.worst}"
            of_regime = (c for c in self.checks if c.regime == regime.name and c.relative_error is not None)
            if (largest := min(of_regime, key=self._margin, default=regime.worst)) != regime.worst:
                yield f"Largest error: {largest}"
        yield from (f"Skipped: {check}" for check in self.checks if check.outcome == "skipped")

    def _verdict(self) -> str:
        cases, failures = Counter[bool](), Counter[bool]()
        for regime in self.regimes:
            cases[regime.is_ordinary] += regime.cases
            failures[regime.is_ordinary] += regime.failures
        kinds = (("ordinary", True), ("hard", False))
        tally = " and ".join(f"{failures[key]} of {cases[key]} {kind}" for kind, key in kinds if cases[key])
        verdict = f"{'passed' if self.passed else 'FAILED'} at a tolerance of {self.tolerance:g}"
        failed = ", ".join(regime.name for regime in self.regimes if regime.failures)
        verdict += f": {tally or 'no'} cases failed" + (f" ({failed})" if failed else "")
        declined = sum(check.note == DECLINED for check in self.checks)
        skipped = len(self.checks) - cases.total() - declined
        verdict += f", and it declined {declined} more" if declined else ""
        return verdict + (f", and {skipped} had no reference price" if skipped else "")
