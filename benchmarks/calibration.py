"""Calibration: beside SciPy's least squares on the peers' prices, from a cold start, and at scale.

A peer gets the quotes, forwards and discount factors that we fit, the middle of the typical ranges as its one
start, and for each expiry its quickest grid that is accurate at the solution. Times are CPU times.

Run with: python benchmarks/calibration.py [CHAIN]

CHAIN is a file that needs no option, such as a download from the Cboe. Without it, a chain of that size and
layout is made up, since the exchange's quotes may not be passed on.
"""

import datetime
import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import foureng
import numpy as np
import pyfeng
from pricing import shown, use_kernels
from rich.console import Console
from rich.table import Table
from scipy.optimize import least_squares

import payoffs
from payoffs.calibration import Fit, calibrate
from payoffs.chains import read_chain
from payoffs.chains.chain import by_maturity

SCHOUTENS = Path(__file__).parents[1] / "tests" / "data" / "schoutens_spx_2002-04-18.csv"
TOLERANCES = 1e-2, 1e-4, 1e-5
"""For a peer's prices, in points of an index near 2,850."""

STRIKES = {
    4: (2450, 3000, 190),
    39: (1700, 3250, 500),
    130: (1100, 3500, 180),
    221: (900, 3700, 100),
    403: (600, 4200, 100),
}
"""By the days to expiry: the lowest strike, the highest, and their number."""

HOPELESS = 0.15
"""A method that takes more seconds than this for one expiry is left out: it cannot be the fastest."""

Calls = Callable[[Any, float, Any], Any]
"""(sigma, nu and theta; maturity; strikes) -> undiscounted calls on a forward of 1."""


def write_chain(path: Path, density: int = 1) -> Path:
    """Quotes around the prices of a model that Variance Gamma does not fit exactly."""
    use_kernels(False)
    today, model = datetime.date(2019, 5, 13), payoffs.FiniteMomentLogStable(0.096, 1.6)
    lines = [
        "^SPX (Made-up Index),2850,0",
        "May 13 2019 @ 16:15 ET",
        "Expiration Date,Bid,Ask,Strike,Bid,Ask",
    ]
    for days, (low, high, count) in STRIKES.items():
        strikes = np.linspace(low, high, count * density).round(2)
        market = {"spot": 2850, "strike": strikes, "maturity": days / 365, "rate": 0.026, "dividend": 0.02}
        calls, puts = (payoffs.price(f"european_{kind}", model, **market) for kind in ("call", "put"))
        for strike, *prices in zip(strikes, calls, puts, strict=True):
            call, put = (f"{max(0.995 * x - 0.05, 0):.2f},{1.005 * x + 0.05:.2f}" for x in prices)
            lines.append(f"{today + datetime.timedelta(days):%m/%d/%Y},{call},{strike:.2f},{put}")
    path.write_text("\n".join(lines))
    return path


def cpu_seconds(work: Callable[[], Any], rounds: int) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(rounds))


def by_foureng(method: str, size: int, width: float, parameters: Any, maturity: float, strikes: Any) -> Any:
    forward, model = foureng.ForwardSpec(1.0, 0, 0, maturity), foureng.VGParams(*parameters)
    law, cumulants = partial(foureng.vg_cf, fwd=forward, p=model), foureng.vg_cumulants(forward, model)
    if method == "COS":
        return foureng.cos_prices(
            law, forward, strikes, foureng.cos_auto_grid(cumulants, size, width)
        ).call_prices
    if method == "PROJ":
        return foureng.proj_european_price_at_strikes(law, forward, cumulants, strikes, N=size, L=width)
    # The damping grows with the step, which keeps the aliasing small.
    grid = foureng.FFTGrid(size, width**2 / 576, width**2 / 96)
    return foureng.carr_madan_price_at_strikes(law, forward, grid, strikes)


def by_pyfeng(model: Any, settings: dict[str, Any], parameters: Any, maturity: float, strikes: Any) -> Any:
    instance = model(*parameters)
    vars(instance).update(settings)
    return instance.price(strikes, 1.0, maturity)


def peers() -> Iterator[tuple[str, list[list[Calls]]]]:
    """Each method with its grids, from the smallest size up."""
    sizes, widths = [2**n for n in range(6, 20)], (6, 8, 12, 16, 24, 40)
    for method in "COS", "PROJ", "Carr-Madan":
        yield f"foureng {method}", [[partial(by_foureng, method, n, w) for w in widths] for n in sizes]
    fft = [[{"n_x": n, "x_lim": n / per} for per in (4, 8, 12, 20)] for n in sizes]
    yield "PyFENG FFT", [[partial(by_pyfeng, pyfeng.VarGammaFft, grid) for grid in row] for row in fft]
    yield (
        "PyFENG quadrature",
        [[partial(by_pyfeng, pyfeng.VarGammaQuad, {"n_quad": n})] for n in (7, 15, 30, 60, 120)],
    )


def peer_prices(fit: Fit, quotes: Any, calls: Calls, parameters: Any) -> Any:
    """The peer too prices a strike only once where two contracts share it."""
    chain = fit.chain
    strikes, places = np.unique(chain.strike[quotes] / chain.forward[quotes], return_inverse=True)
    values = calls(parameters, chain.maturity[quotes[0]], strikes)[places]
    return (values - ~chain.is_call[quotes] * (1 - strikes[places])) * (chain.forward * chain.discount)[
        quotes
    ]


def accurate_grid(fit: Fit, quotes: Any, grids: list[list[Calls]], tolerance: float) -> Calls | None:
    for calls in (calls for row in grids for calls in row):
        start = time.process_time()
        # A grid that does not reach the farthest strike is refused.
        with suppress(ValueError):
            if (
                abs(peer_prices(fit, quotes, calls, vars(fit.model).values()) - fit.price[quotes]).max()
                < tolerance
            ):
                return calls
        if time.process_time() - start > HOPELESS:
            break
    return None


def peer_fit(fit: Fit, expiries: list[Any], grids: list[Any]) -> float:
    def residuals(parameters: Any) -> Any:
        parts = zip(expiries, grids, strict=True)
        return np.concatenate(
            [peer_prices(fit, q, calls, parameters) - fit.chain.price[q] for q, calls in parts]
        )

    start = [sum(ends) / 2 for ends in payoffs.VarianceGamma.typical.values()]
    found = least_squares(residuals, start, bounds=([0.01, 0.01, -1], [1, 2, 0.2]))
    return float(np.sqrt(np.mean(found.fun**2)))


def race(path: Path) -> Table:
    use_kernels(True)
    chain = read_chain(path)
    fit = calibrate(payoffs.VarianceGamma, chain)
    ours, expiries = (
        cpu_seconds(lambda: calibrate(payoffs.VarianceGamma, chain), 7),
        by_maturity(fit.chain.maturity),
    )
    table = Table("peer's prices right to", "peer", "its time", "its RMSE", "times faster")
    table.title = f"Variance Gamma on {len(fit.chain):,} quotes, compiled: {shown(ours)}, RMSE {fit.rmse:.5f}"
    for tolerance in TOLERANCES:
        for name, grids in peers():
            chosen = [accurate_grid(fit, quotes, grids, tolerance) for quotes in expiries]
            if all(chosen):
                work = partial(peer_fit, fit, expiries, chosen)
                theirs = cpu_seconds(work, 1)
                table.add_row(f"{tolerance:g}", name, shown(theirs), f"{work():.5f}", f"{theirs / ours:.1f}")
    return table


def cold_starts() -> Table:
    table = Table("Schoutens' table, cold, without Numba", "CPU time", "wall time")
    market = ["--spot", "1124.47", "--rate", "0.019", "--dividend", "0.012"]
    for model in "vg", "nig", "cgmy":
        command = [sys.executable, "-m", "payoffs", "calibrate", str(SCHOUTENS), "--model", model, *market]
        before, start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
        subprocess.run(command, env=os.environ | {"MELLIN_COMPILE": "0"}, check=True, capture_output=True)
        used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        table.add_row(model, f"{used:.1f} s", f"{time.perf_counter() - start:.1f} s")
    return table


def growth(folder: Path) -> Table:
    table = Table("quotes", "reading", "fitting, compiled", "peak memory of both")
    for density in 1, 10, 100:
        path = write_chain(folder / f"dense_{density}.csv", density)
        use_kernels(True)
        tracemalloc.start()
        chain = read_chain(path)
        calibrate(payoffs.VarianceGamma, chain)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        times = (
            cpu_seconds(f, 2)
            for f in (partial(read_chain, path), partial(calibrate, payoffs.VarianceGamma, chain))
        )
        table.add_row(f"{len(chain):,}", *map(shown, times), f"{peak / 2**20:.1f} MB")
    return table


def main() -> None:
    console = Console(width=120)
    with tempfile.TemporaryDirectory() as name, np.errstate(all="ignore"):
        console.print(race(Path(sys.argv[1]) if sys.argv[1:] else write_chain(Path(name) / "chain.csv")))
        console.print(cold_starts())
        console.print(growth(Path(name)))


if __name__ == "__main__":
    main()
