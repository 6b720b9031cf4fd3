"""`mellin derive --terms`: a formula cut short, and at a market the error of each of its partial sums."""

from collections.abc import Mapping
from typing import Any

from mellin.runtime.arithmetic.precision import under_lock
from payoffs.cli.output import json_number


@under_lock
def truncation_record(formula: Any, count: int, latex: bool) -> dict[str, Any]:
    """`partial_sum` is the printed formula. At a market, `partial_sums` has a record for each order."""
    from payoffs.claims import Claim, title_of
    from payoffs.derivation.display.formula_text import formula_latex, formula_text
    from payoffs.derivation.formula.assembly import parts_of
    from payoffs.derivation.formula.partial_sums import checked_count, truncated
    from payoffs.formula import statements_of
    from payoffs.generation.effort import partial_sums_at_market

    count = checked_count(count, parts_of(formula))
    statements = [truncated(statement, count) for statement in statements_of(formula)]
    title = f"{title_of(formula)},\nwith the first {count} of the values of every index"
    record: dict[str, Any] = {
        "partial_sum": formula_latex(statements) if latex else f"{title}\n\n{formula_text(statements)}"
    }
    if isinstance(formula, Claim) and formula.case.market:
        found = enumerate(partial_sums_at_market(formula, count), start=1)
        record["partial_sums"] = [
            {"terms": n, "value": json_number(float(x), None), "error": json_number(float(error), None)}
            for n, (x, error) in found
        ]
    return record


def truncation_text(record: Mapping[str, Any], latex: bool) -> str:
    """The formula, and the table of its partial sums if there is one."""
    if "partial_sums" not in record:
        return str(record["partial_sum"])
    cells = [
        (str(x["terms"]), f"{float(x['value']):.12g}", f"{float(x['error']):.1e}")
        for x in record["partial_sums"]
    ]
    rows = [("terms", "value", "error"), *cells]
    if latex:
        table = [r"\begin{tabular}{rrr}", *(" & ".join(row) + r" \\" for row in rows), r"\end{tabular}"]
    else:
        table = [f"{terms:>5}  {value:>19}  {error:>9}" for terms, value, error in rows]
    return "\n".join([record["partial_sum"], "", *table])
