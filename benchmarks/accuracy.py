"""The error of float64 prices by regime, against the reference values.

Run with: python benchmarks/accuracy.py
"""

import sys
from itertools import groupby
from pathlib import Path

from rich.console import Console
from rich.table import Table

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))

from references import cases


def main() -> None:
    table = Table("regime", "by series", "worst relative error", "worst share of `error`")
    found = cases("vg_prices") + cases("model_prices")
    for regime, group in groupby(found, lambda case: case.row.get("regime") or case.row["model"]):
        results = [(result := case.evaluate(), *case.miss(result.value)) for case in group]
        series = sum(result.method == "series" for result, _, _ in results) / len(results)
        worst = max(float(relative) for _, _, relative in results)
        share = max(float(error / result.error) for result, error, _ in results)
        table.add_row(regime, f"{series:.0%}", f"{worst:.0e}", f"{share:.2f}")
    Console().print(table)


if __name__ == "__main__":
    main()
