"""Heston's model, as examples/heston.py states it, beside QuantLib's analytic engine; and its first price.

QuantLib's options are built once. For each strip it gets a new variance, as in a calibration.

Run with: python benchmarks/maturity.py
"""

import runpy
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql
from pricing import RATE, SIGMA, SPOT, STRIKES, Pricer, calls, seconds, shown, use_kernels
from rich.console import Console
from rich.table import Table

EXAMPLE = Path(__file__).parent.parent / "examples" / "heston.py"
Heston = runpy.run_path(str(EXAMPLE))["Heston"]
OTHERS = {"kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.7}
"""The parameters beside the variance, which break Feller's condition as fitted ones do."""


def heston(sigma: float) -> Any:
    return Heston(v0=sigma**2, **OTHERS)


def by_quantlib(days: int) -> Pricer:
    """`AnalyticHestonEngine` with its default rule, of 144 nodes."""
    today, count = ql.Settings.instance().evaluationDate, ql.Actual360()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (RATE, 0.0))
    process = ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(SPOT)), SIGMA**2, *OTHERS.values())
    model, exercise = ql.HestonModel(process), ql.EuropeanExercise(today + days)
    engine = ql.AnalyticHestonEngine(model)
    options = [ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, k), exercise) for k in STRIKES.tolist()]
    for option in options:
        option.setPricingEngine(engine)

    def pricer(sigma: float) -> Any:
        model.setParams([*(OTHERS[name] for name in ("theta", "kappa", "xi", "rho")), sigma**2])
        return np.array([option.NPV() for option in options])

    return pricer


def first_price() -> float:
    """The seconds that the command takes for one price, from the start of a new process."""
    values = ",".join(f"{name}={value}" for name, value in vars(heston(SIGMA)).items())
    command = [sys.executable, "-m", "payoffs", "price", "european_call", "--model", f"{EXAMPLE}:Heston"]
    start = time.perf_counter()
    market = ["--spot", "100", "--strike", "100", "--maturity", "1", "--set", values]
    subprocess.run([*command, *market], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    table = Table("100 calls, days", "kernel", "ours", "error", "QuantLib", "its error", "times faster")
    for days in 36, 360:
        ours, theirs = calls(heston, days / 360), by_quantlib(days)
        exact = np.array(ours(SIGMA, 15), float)
        for compiled in True, False:
            use_kernels(compiled)
            errors = [f"{np.abs(pricer(SIGMA) - exact).max():.0e}" for pricer in (ours, theirs)]
            mine, peer = seconds(ours, theirs)
            cells = shown(mine), errors[0], shown(peer), errors[1], f"{peer / mine:.1f}"
            table.add_row(str(days), "compiled" if compiled else "NumPy", *cells)
    Console(width=120).print(table)
    print(f"The first price from a cold start: {first_price():.1f} s")


if __name__ == "__main__":
    main()
