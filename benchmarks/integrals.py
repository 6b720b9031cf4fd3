"""Integrals from physics and engineering: the time of a first call, and arrays beside `mpmath.meijerg`.

Run with: python benchmarks/integrals.py
"""

import json
import multiprocessing
import time
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
from rich.console import Console
from rich.table import Table

from mellin import MellinBarnes

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "integrals_in_use.json"
POINTS = np.linspace(0.1, 5, 1000)
MEIJER = {
    "Bessel K": ([[], []], [[0, 0.3], []]),
    "Gauss, across its radius": ([[-0.3, -0.2], []], [[0], [-1.75]]),
    "interlaced poles": ([[1, 2], []], [[0.5], [0]]),
    "gamma-gamma fading, distribution": ([[1], []], [[4.2, 1.4], [0]]),
    "gamma-gamma fading, bit error": ([[0.5, 1], []], [[2.1, 2.6, 0.7, 1.2], [0]]),
    "Bessel J, on a loop": ([[], []], [[0], [0.5]]),
}


def warm_up() -> None:
    """Import what SymPy and SciPy load on first use, which is paid once in a process."""
    MellinBarnes.meijer_g([[], []], [[0.125], []], "x").evaluate({"x": POINTS[:5]})
    MellinBarnes.meijer_g([[], []], [[0.125], []], 2).evaluate()


def first_call(row: dict[str, Any]) -> list[str]:
    """From the text to the digits, with nothing derived or tabulated yet."""
    digits, start = min(row["digits"], 20), time.process_time()
    integral = MellinBarnes.parse(row["integrand"], row["contour"])
    if row["kind"] == "epsilon":
        expected = {int(power): value for power, value in row["value"].items()}
        results = integral.expand("eps", max(expected)).evaluate(row["parameters"], digits)
    else:
        expected, results = {0: row["value"]}, {0: integral.evaluate(row["parameters"], digits)}
    seconds = time.process_time() - start
    with mpmath.workdps(40):
        distance = max(abs(result.value / mpmath.mpf(expected[k]) - 1) for k, result in results.items())
    methods = ", ".join(sorted({result.method for result in results.values()}))
    counts = map(str, (len(integral.variables), len(results), digits))
    return [row["name"], *counts, f"{seconds:.2f}", f"{float(distance):.0e}", methods]


def beside_meijerg(a: Any, b: Any) -> list[str]:
    """A first call on 1,000 points, the integral's construction included, and a loop in double precision."""
    start = time.process_time()
    ours = MellinBarnes.meijer_g(a, b, "x").evaluate({"x": POINTS}).value
    middle = time.process_time()
    theirs = np.array([float(mpmath.re(mpmath.meijerg(a, b, x))) for x in POINTS])
    end = time.process_time()
    times = (f"{seconds * 1e3:.0f}" for seconds in (middle - start, end - middle))
    return [*times, f"{(end - middle) / (middle - start):.0f}", f"{abs(ours / theirs - 1).max():.0e}"]


def main() -> None:
    points = Table("integral", "folds", "values", "digits", "seconds", "difference", "method")
    # A process for each row, so that none finds the tables of another.
    with multiprocessing.Pool(1, warm_up, maxtasksperchild=1) as pool:
        for cells in pool.imap(first_call, json.loads(REFERENCE.read_text())):
            points.add_row(*cells)
    warm_up()
    arrays = Table("1,000 points of Meijer's G", "mellin, ms", "meijerg, ms", "times as fast", "difference")
    for name, lists in MEIJER.items():
        arrays.add_row(name, *beside_meijerg(*lists))
    Console().print(points, arrays)


if __name__ == "__main__":
    main()
