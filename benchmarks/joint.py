"""Prices on two assets and on averages beside that of one asset, and the time of each derivation.

Run with: python benchmarks/joint.py
"""

import subprocess
import sys
import time

from pricing import NU, RATE, SPOT, THETA, Pricer, seconds, shown, use_kernels
from rich.console import Console
from rich.table import Table

import payoffs

TWO_ASSETS = {
    "exchange": ("max(S1 - S2, 0)", {}),
    "best of two": ("max(S1, S2)", {}),
    "outperformance": ("max(S1/S2 - K, 0)", {"K": 1.02}),
    "geometric basket": ("max(sqrt(S1*S2) - K, 0)", {"K": 100.0}),
    "quanto call": ("S2 * max(S1 - K, 0)", {"K": 100.0}),
    "double digital": ("(S1 > K1) * (S2 > K2)", {"K1": 100.0, "K2": 100.0}),
    "correlation call": ("max(S2 - K2, 0) * (S1 > K1)", {"K1": 100.0, "K2": 100.0}),
    "call on the minimum": ("max(min(S1, S2) - K, 0)", {"K": 100.0}),
    "put on the maximum": ("max(K - max(S1, S2), 0)", {"K": 100.0}),
    "spread": ("max(S1 - S2 - K, 0)", {"K": 2.0}),
}
MATURITIES = 1.0, 0.02


def one_asset(maturity: float, fixings: int | None = 1) -> Pricer:
    def price(sigma: float) -> float:
        model = payoffs.VarianceGamma(sigma, NU, THETA)
        underlying = model if fixings == 1 else payoffs.GeometricAverage(model, fixings)
        return payoffs.price(
            "european_call", underlying, spot=SPOT, strike=100.0, maturity=maturity, rate=RATE
        )

    return price


def two_assets(text: str, arguments: dict[str, float], maturity: float) -> Pricer:
    def price(sigma: float) -> float:
        model = payoffs.BivariateVarianceGamma(sigma, 0.2, NU, 0.5, THETA, -0.1)
        return payoffs.price(text, model, spot1=SPOT, spot2=96.0, maturity=maturity, rate=RATE, **arguments)

    return price


def derivation(*arguments: str) -> str:
    """From a cold start, imports included."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "payoffs", "derive", *arguments], check=True, capture_output=True)
    return f"{time.perf_counter() - start:.1f} s"


def main() -> None:
    work = {
        name: ([two_assets(text, own, tau) for tau in MATURITIES], (text, "--model", "bivariate_vg"))
        for name, (text, own) in TWO_ASSETS.items()
    }
    for fixings, words in (12, "12"), (None, "continuous"):
        work[f"Asian call, {words}"] = (
            [one_asset(tau, fixings) for tau in MATURITIES],
            ("european_call", "--average", words),
        )
    columns = (f"{kernel}, τ = {tau:g}" for kernel in ("NumPy", "compiled") for tau in MATURITIES)
    table = Table("payoff", *columns, "derivation")
    cells: dict[str, list[str]] = {name: [] for name in work}
    for compiled in False, True:
        use_kernels(compiled)
        for name, (pricers, _) in work.items():
            for pricer, maturity in zip(pricers, MATURITIES, strict=True):
                own, plain = seconds(pricer, one_asset(maturity), rounds=8)
                cells[name].append(f"{shown(own)} ({own / plain:.1f}×)")
    for name, (_, command) in work.items():
        table.add_row(name, *cells[name], derivation(*command))
    Console(width=130).print(table)


if __name__ == "__main__":
    main()
