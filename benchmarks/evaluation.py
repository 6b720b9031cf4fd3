"""The time that Mellin-Barnes integrals take to evaluate at 25 digits, beside mpmath.

Run with: python benchmarks/evaluation.py
"""

import json
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import mpmath
from rich.console import Console
from rich.table import Table

from mellin import MellinBarnes

DIGITS = 25
REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "integrals.json"
GAUSS = "gamma(s)*gamma(4/3-s)*gamma(6/5-s)/gamma(11/4-s)", [["-1/3", "-1/5"], []], [["0"], ["-7/4"]]

# The Gammas of each integrand, its parameters as a Meijer G function, and the least x.
MEIJER = {
    "exp": ("gamma(s)", [[], []], [["0"], []], "3/10"),
    "2F1, inside": (*GAUSS, "3/10"),
    "2F1, outside": (*GAUSS, "7/2"),
    "Bessel K, order 1/3": ("gamma(s)*gamma(s+1/3)", [[], []], [["0", "1/3"], []], "3/10"),
    "Bessel K, order 0": ("gamma(s)**2", [[], []], [["0", "0"], []], "3/10"),
    "triple poles": ("gamma(s)**3", [[], []], [["0", "0", "0"], []], "3/10"),
    "exponential integral": ("gamma(s)/s", [[], ["1"]], [["0", "0"], []], "3/10"),
}


def seconds(call: Callable[[Any], object], arguments: Sequence[Any], repeats: int = 5) -> float:
    """CPU time for one call, at the best of some passes over the arguments."""

    def one_pass() -> float:
        start = time.process_time()
        for argument in arguments:
            call(argument)
        return (time.process_time() - start) / len(arguments)

    return min(one_pass() for _ in range(repeats))


def beside_meijerg(gammas: str, above: Any, below: Any, least: str) -> list[str]:
    """Warm times with a new x on each call, and how far the two values differ."""
    integral = MellinBarnes.parse(f"{gammas}*x**(-s)", {"s": "1/2"})
    a, b = ([[mpmath.mpf(text) for text in group] for group in row] for row in (above, below))
    xs = [Fraction(least) * (1 + Fraction(k, 100)) for k in range(100)]
    ours = seconds(lambda x: integral.evaluate({"x": x}, DIGITS), xs)
    theirs = seconds(partial(mpmath.meijerg, a, b), [mpmath.convert(x) for x in xs])
    difference = abs(integral.evaluate({"x": least}, DIGITS).value / mpmath.meijerg(a, b, least) - 1)
    return [f"{ours * 1e6:.0f}", f"{theirs * 1e6:.0f}", f"{ours / theirs:.2f}", f"{float(difference):.0e}"]


def cold_and_warm(integrand: str, contour: Any, parameters: Any) -> list[str]:
    """The time of a first call, which derives the series, that of a later one, and the method."""
    evaluate = partial(MellinBarnes.parse(integrand, contour).evaluate, digits=DIGITS)
    times = [seconds(evaluate, [parameters], repeats) for repeats in (1, 3)]
    return [*(f"{time * 1e3:.2f}" for time in times), evaluate(parameters).method]


def main() -> None:
    mpmath.mp.dps = DIGITS
    meijer = Table("one fold, warm", "mellin, µs", "meijerg, µs", "ratio", "difference")
    for name, case in MEIJER.items():
        meijer.add_row(name, *beside_meijerg(*case))
    times = Table("integral", "first call, ms", "later calls, ms", "method")
    fox = "gamma(s)*gamma(1-s)/gamma(1-71*s/100)*x**(-s)"
    times.add_row("slope 71/100", *cold_and_warm(fox, {"s": "1/2"}, {"x": "3/2"}))
    for row in json.loads(REFERENCE.read_text()):
        times.add_row(row["name"], *cold_and_warm(row["integrand"], row["contour"], row["parameters"]))
    Console().print(meijer, times)


if __name__ == "__main__":
    main()
