"""What a verification found: each check, their summary for each method, and the text and JSON of both."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from mellin.runtime.result import Result

PRECISE_METHODS = ("formula", "series", "contour")
"""The methods that are forced, at the digits asked for. The others are float64, by the automatic choice."""

SERIES_METHODS = ("formula", "series")
"""The methods that may decline a market, since neither a series nor a printed integral serves everywhere."""

PRICE_METHODS = (*PRECISE_METHODS, "float64", "array")
"""The methods by which an evaluator's prices are checked. The method of a Greek is its name."""

FLOAT_DIGITS = 10
"""The digits to which a price in float64 must be right, as docs/accuracy.md promises."""

FLOAT_UNDERFLOW = 1e-290
"""An absolute error that is allowed in float64. Below about 1e-292, the last digits of a price would be
smaller than the least normal float."""

_FAILURES_SHOWN = 10
"""The failures that the text of a report lists, so that it fits on a screen or two."""

Outcome = Literal["agreed", "skipped", "failed", "unavailable"]
"""A method that does not exist is "unavailable". A report has a note in place of such checks."""


@dataclass(frozen=True)
class Check:
    """One method at one market. `inputs` are the keywords of `payoffs.evaluate`, as exact text.

    `answer` is what the evaluator returned. `value` is its price as text, `quadrature` the oracle's, and
    `digits` their agreement, unless the price is zero. `note` says why the check failed or was skipped.
    After a comparison with an enclosure, `proof` is "holds" or "fails", or says why there was no enclosure.
    `required` has the digits that it must reach, if those are not the usual ones of its method. The check of
    somebody else's pricer has its `relative_error`.
    """

    model: str
    payoff: str
    method: str
    regime: str
    inputs: tuple[tuple[str, str], ...]
    outcome: Outcome
    digits: float | None = None
    value: str | None = None
    quadrature: str | None = None
    note: str = ""
    proof: str = ""
    answer: Result | None = field(default=None, repr=False, compare=False)
    required: int | None = None
    relative_error: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """The check for JSON, without the members that only some checks have."""
        record = vars(self) | {"inputs": dict(self.inputs), "proof": self.proof or None, "answer": None}
        optional = "proof", "answer", "required", "relative_error"
        return {key: value for key, value in record.items() if key not in optional or value is not None}

    def __str__(self) -> str:
        found = [f"{self.digits:.1f} digits"] if self.digits is not None else []
        found += [self.note] if self.note else []
        lines = [f"{self.model}, {self.payoff}, {self.method} ({self.regime}): {'; '.join(found)}"]
        lines.append(" ".join(f"{name}={value}" for name, value in self.inputs))
        if self.value is not None:
            checked = "pricer" if self.method == "pricer" else "evaluator"
            lines += [f"{checked:<10} {self.value}", f"quadrature {self.quadrature}"]
        return "\n  ".join(lines)


@dataclass(frozen=True)
class Agreement:
    """One method of one evaluator over the grid. `digits` is the least, or None if none were counted."""

    model: str
    payoff: str
    method: str
    digits: float | None
    agreed: int
    skipped: int
    failed: int

    @property
    def passed(self) -> bool:
        return self.agreed > 0 and not self.failed


@dataclass(frozen=True, repr=False)
class Report:
    """Every check of a run. `notes` name each model's density, and what was left out.

    `is_proven` says that the values were compared with enclosures too.
    """

    digits: int
    seed: int
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = ()
    is_proven: bool = False

    @property
    def passed(self) -> bool:
        """No check failed, and every method of every evaluator was compared at least once."""
        is_complete = not self.is_proven or any(check.proof == "holds" for check in self.checks)
        return bool(self.checks) and all(row.passed for row in self.agreement) and is_complete

    @property
    def agreement(self) -> tuple[Agreement, ...]:
        groups: dict[tuple[str, str, str], list[Check]] = defaultdict(list)
        for check in self.checks:
            groups[check.model, check.payoff, check.method].append(check)
        return tuple(_summary(key, checks) for key, checks in groups.items())

    @property
    def failures(self) -> tuple[Check, ...]:
        """The worst first."""
        return tuple(sorted((c for c in self.checks if c.outcome == "failed"), key=self._margin))

    @property
    def worst(self) -> Check | None:
        """The worst failure, or else the check with the fewest digits to spare."""
        compared = [check for check in self.checks if check.digits is not None]
        return min(self.failures or compared, key=self._margin, default=None)

    def as_dict(self) -> dict[str, Any]:
        """The summary and the failures, ready for `json.dumps`."""
        return {
            "passed": self.passed,
            "digits": self.digits,
            "seed": self.seed,
            "notes": list(self.notes),
            "agreement": [asdict(row) for row in self.agreement],
            "worst": self.worst.as_dict() if self.worst else None,
            "failures": [check.as_dict() for check in self.failures],
            **({"proofs": self._proof_counts()} if self.is_proven else {}),
        }

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Report: {self._verdict()}>"

    def __str__(self) -> str:
        paragraphs = ["\n".join(self._table()), "\n".join(self.notes), *self._findings(), self._verdict()]
        return "\n\n".join(filter(None, paragraphs))

    def _proof_counts(self) -> dict[str, int]:
        prices = (check for check in self.checks if check.method in PRICE_METHODS)
        count = Counter(check.proof for check in prices if check.outcome == "agreed" or check.proof)
        held, failed = count.pop("holds", 0), count.pop("fails", 0)
        return {"held": held, "failed": failed, "unproven": count.total()}

    def _margin(self, check: Check) -> float:
        """The digits of agreement beyond those that are required."""
        wanted = self.digits if check.method in PRECISE_METHODS else FLOAT_DIGITS
        return (check.digits or 0) - (check.required or wanted)

    def _table(self) -> Iterator[str]:
        """A row for each evaluator. One column has the least agreement of all its Greeks."""
        rows: dict[tuple[str, str], dict[str, list[Agreement]]] = defaultdict(lambda: defaultdict(list))
        for row in self.agreement:
            rows[row.model, row.payoff][row.method if row.method in PRICE_METHODS else "greeks"].append(row)
        present = {*PRECISE_METHODS, *(column for found in rows.values() for column in found)}
        columns = [column for column in (*PRICE_METHODS, "greeks") if column in present]
        cells: list[tuple[str, ...]] = [("model", "payoff", *columns, "skipped")]
        for key, found in rows.items():
            skipped = sum(row.skipped for group in found.values() for row in group)
            cells.append((*key, *(_table_cell(found[column]) for column in columns), str(skipped)))
        return aligned_table(cells)

    def _findings(self) -> Iterator[str]:
        for row in self.agreement:
            if not (row.agreed or row.failed):
                key = row.model, row.payoff, row.method
                reason = next(c.note for c in self.checks if (c.model, c.payoff, c.method) == key)
                yield f"Never compared: {', '.join(key)}\n  {reason}"
        yield from (f"Failed: {check}" for check in self.failures[:_FAILURES_SHOWN])
        unproven = [check for check in self.checks if check.proof not in ("", "holds", "fails")]
        yield from (f"No enclosure: {check}\n  {check.proof}" for check in unproven[:_FAILURES_SHOWN])
        if self.worst and not self.failures:
            yield f"Worst case: {self.worst}"

    def _verdict(self) -> str:
        count = Counter(check.outcome for check in self.checks)
        tally = f"{count['agreed']} checks agreed, {count['failed']} failed, {count['skipped']} skipped"
        if self.is_proven:
            proofs = self._proof_counts()
            tally += "; against enclosures {held} held, {failed} failed, {unproven} had none".format(**proofs)
        return f"{'passed' if self.passed else 'FAILED'} at {self.digits} digits: {tally}"


def _summary(key: tuple[str, str, str], checks: Sequence[Check]) -> Agreement:
    count = Counter(check.outcome for check in checks)
    least = min((check.digits for check in checks if check.digits is not None), default=None)
    return Agreement(*key, least, count["agreed"], count["skipped"], count["failed"])


def _table_cell(rows: Sequence[Agreement]) -> str:
    if not rows:
        return "n/a"
    least = min((row.digits for row in rows if row.digits is not None), default=None)
    return ("" if all(row.passed for row in rows) else "FAIL ") + ("-" if least is None else f"{least:.1f}")


def aligned_table(cells: Sequence[Sequence[str]]) -> Iterator[str]:
    """The lines of a table, whose first two columns are words and whose others are numbers."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    alignments = "<<" + ">" * (len(widths) - 2)
    for line in cells:
        yield "  ".join(f"{c:{a}{w}}" for c, a, w in zip(line, alignments, widths, strict=True))
