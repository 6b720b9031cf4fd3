"""A C file of the Variance Gamma call, compiled at -O2 and called through `ctypes`, beside COS and QuantLib.

Every timed strip has a volatility of its own, so that no cache helps. Each line is a ratio within one run.

Run with: python benchmarks/c_file.py
"""

import time
from typing import Any

import numpy as np
import pricing
import scale
from rich.console import Console
from rich.table import Table

import payoffs
from payoffs.verification.pricers.c_pricer import CPricer

MILLION = 10**6


def rows_of(pricer: CPricer, **market: Any) -> Any:
    return np.stack(np.broadcast_arrays(*(market[field] for field in pricer.fields)), axis=-1).astype(float)


def strip(pricer: CPricer) -> list[str]:
    model = {"sigma": pricing.SIGMA, "nu": pricing.NU, "theta": pricing.THETA}
    market = {
        "spot": pricing.SPOT,
        "strike": pricing.STRIKES,
        "maturity": 1,
        "rate": pricing.RATE,
        "dividend": 0,
    }
    rows, column = rows_of(pricer, **model, **market), pricer.fields.index("sigma")

    def ours(sigma: float) -> Any:
        rows[:, column] = sigma
        return pricer.prices(rows).values

    exact = np.array(pricing.calls(pricing.variance_gamma, 1)(pricing.SIGMA, digits=20), float)
    own, theirs = pricing.seconds(ours, pricing.by_foureng("vg", 1, 256))
    error = np.max(abs(ours(pricing.SIGMA) / exact - 1))
    return [
        "strip, τ = 1",
        "COS, N = 256",
        f"{theirs * 1e6:.0f} µs",
        f"{own * 1e6:.0f} µs",
        f"{error:.0e}",
        f"{theirs / own:.1f}",
    ]


def million(pricer: CPricer) -> list[str]:
    markets = scale.markets(MILLION)
    rows = rows_of(pricer, spot=100, dividend=0, **markets)
    start = time.perf_counter()
    answers = pricer.prices(rows)
    own, theirs = time.perf_counter() - start, scale.quantlib()[0] * MILLION
    exact = np.array(
        scale.price(digits=15, **{name: x[: scale.SAMPLE] for name, x in markets.items()}), float
    )
    error = np.max(abs(answers.values[: scale.SAMPLE] / exact - 1))
    work = f"a million calls, {answers.refused} refused"
    return [work, "QuantLib", f"{theirs:.0f} s", f"{own:.1f} s", f"{error:.0e}", f"{theirs / own:.1f}"]


def main() -> None:
    pricer = CPricer(payoffs.derive("european_call", payoffs.VarianceGamma).to_c("call"))
    table = Table("work", "peer", "its time", "ours", "our relative error", "times faster")
    for race in strip, million:
        table.add_row(*race(pricer))
    Console(width=150).print(table)


if __name__ == "__main__":
    main()
