"""Millions of calls, each in its own ordinary market: time beside a QuantLib loop, and memory.

Each size runs in a process of its own, so that its peak memory is its own.

Run with: python benchmarks/scale.py
"""

import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table

import payoffs

RANGES = {
    "sigma": (0.1, 0.45),
    "nu": (0.1, 0.9),
    "theta": (-0.35, 0.15),
    "strike": (80, 120),
    "rate": (0, 0.08),
}
SAMPLE = 2000


def markets(count: int) -> dict[str, Any]:
    generator = np.random.default_rng(0)
    drawn = {name: generator.uniform(*ends, count) for name, ends in RANGES.items()}
    return drawn | {"maturity": generator.integers(36, 720, count) / 360}


def price(sigma: Any, nu: Any, theta: Any, **market: Any) -> Any:
    return payoffs.price("european_call", payoffs.VarianceGamma(sigma, nu, theta), spot=100, **market)


def ours(count: int, compiled: bool) -> tuple[float, float, float]:
    """Seconds, the peak of the whole process in MB, and the part of that which is inputs and results."""
    os.environ["MELLIN_COMPILE"] = str(int(compiled))
    price(**markets(100))
    inputs = markets(count)
    start = time.perf_counter()
    prices = price(**inputs)
    elapsed = time.perf_counter() - start
    held = prices.nbytes + sum(array.nbytes for array in inputs.values())
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, held / 2**20


def quantlib() -> tuple[float, float, float]:
    """Seconds for one call, and the share of its prices and of ours that are right to 1e-10."""
    from pricing import by_quantlib

    inputs = markets(SAMPLE)
    rows = [dict(zip(inputs, map(float, row), strict=True)) for row in zip(*inputs.values(), strict=True)]
    start = time.perf_counter()
    theirs = [by_quantlib(days=round(360 * row.pop("maturity")), **row) for row in rows]
    elapsed = (time.perf_counter() - start) / SAMPLE
    exact = np.array(price(digits=15, **inputs), float)
    return elapsed, *(float(np.mean(abs(found / exact - 1) < 1e-10)) for found in (theirs, price(**inputs)))


def alone(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    each, theirs, right = alone(quantlib)
    table = Table(
        "calls", "kernel", "time", "peak memory", "inputs and results", "times faster than QuantLib"
    )
    table.caption = f"QuantLib: {each * 1e6:.0f} µs a call, {theirs:.0%} right to 1e-10; ours: {right:.0%}"
    for count, compiled in (10**6, True), (10**7, True), (10**6, False):
        elapsed, peak, held = alone(ours, count, compiled)
        row = f"{elapsed:.1f} s", f"{peak:.0f} MB", f"{held:.0f} MB", f"{each * count / elapsed:.1f}"
        table.add_row(f"{count:,}", "compiled" if compiled else "NumPy", *row)
    Console(width=150).print(table)


if __name__ == "__main__":
    main()
