"""Prices beside QuantLib, PyFENG and foureng, through public calls, with accuracy next to time.

Every timed call has a volatility of its own, so that no cache helps. Each line is a ratio within one run.

Run with: python benchmarks/pricing.py
"""

import itertools
import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import foureng
import mpmath
import numpy as np
import pyfeng
import QuantLib as ql
from rich.console import Console
from rich.table import Table

import payoffs

SPOT, RATE, SIGMA, NU, THETA, TAIL_INDEX = 100.0, 0.1, 0.12, 0.2, -0.14, 1.7
STRIKES = np.linspace(80, 120, 100)

Pricer = Callable[[float], Any]
_fresh = (SIGMA * (1 + 1e-9 * n) for n in itertools.count(1))


@dataclass(frozen=True)
class Race:
    """`ours(sigma, digits)` and each peer price the same calls."""

    work: str
    ours: Callable[..., Any]
    peers: dict[str, Pricer]


def seconds(*pricers: Pricer, rounds: int = 15) -> list[float]:
    """The time of one call of each, at the best of some rounds in which they take turns."""
    repeats = [max(1, int(0.02 / _timed(pricer, 2))) for pricer in pricers]
    laps = [[_timed(p, n) for p, n in zip(pricers, repeats, strict=True)] for _ in range(rounds)]
    return [min(column) for column in zip(*laps, strict=True)]


def _timed(pricer: Pricer, repeats: int) -> float:
    sigmas = list(itertools.islice(_fresh, repeats))
    start = time.perf_counter()
    for sigma in sigmas:
        pricer(sigma)
    return (time.perf_counter() - start) / repeats


def variance_gamma(sigma: float) -> payoffs.Model:
    return payoffs.VarianceGamma(sigma, NU, THETA)


def nig(sigma: float) -> payoffs.Model:
    return payoffs.NormalInverseGaussian.from_clock(sigma, NU, THETA)


def fmls(sigma: float) -> payoffs.Model:
    return payoffs.FiniteMomentLogStable(sigma, TAIL_INDEX)


def calls(
    model: Callable[[float], payoffs.Model], maturity: float, strike: Any = STRIKES
) -> Callable[..., Any]:
    return lambda sigma, digits=None: payoffs.price(
        "european_call", model(sigma), spot=SPOT, strike=strike, maturity=maturity, rate=RATE, digits=digits
    )


def by_foureng(name: str, maturity: float, terms: int | None = None) -> Pricer:
    """COS with this many terms, or else its contour method."""
    forward = foureng.ForwardSpec(SPOT, RATE, 0, maturity)
    parameters = {
        "vg": lambda sigma: foureng.VGParams(sigma, NU, THETA),
        "nig": lambda sigma: foureng.NigParams(sigma, NU, THETA),
        "bsm": foureng.BsmParams,
        "fmls": lambda sigma: foureng.FMLSParams(
            TAIL_INDEX, sigma * (-2 / math.cos(math.pi * TAIL_INDEX / 2)) ** (1 / TAIL_INDEX)
        ),
    }[name]

    def pricer(sigma: float) -> Any:
        model = parameters(sigma)
        if terms is None:
            return foureng.price_strip(name, "contour", STRIKES, forward, model)
        grid = foureng.cos_auto_grid(getattr(foureng, f"{name}_cumulants")(forward, model), terms)
        return foureng.price_strip(name, "cos", STRIKES, forward, model, grid=grid)

    return pricer


def by_quantlib(
    sigma: float,
    strike: float = 100,
    days: int = 360,
    nu: float = NU,
    theta: float = THETA,
    rate: float = RATE,
) -> float:
    today, count = ql.Settings.instance().evaluationDate, ql.Actual360()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (0.0, rate))
    process = ql.VarianceGammaProcess(ql.QuoteHandle(ql.SimpleQuote(SPOT)), *curves, sigma, nu, theta)
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days)
    )
    option.setPricingEngine(ql.VarianceGammaEngine(process))
    return float(option.NPV())


def by_pyfeng(model: Any, **settings: Any) -> Pricer:
    def pricer(sigma: float) -> Any:
        instance = model(sigma, intr=RATE) if model is pyfeng.Bsm else model(sigma, NU, THETA, intr=RATE)
        vars(instance).update(settings)
        return instance.price(STRIKES, SPOT, 1.0)

    return pricer


def by_mixture(sigma: float) -> Any:
    """Black-Scholes prices integrated over the Gamma clock, at 50 digits, for τ = 1 and a strike of 100."""
    with mpmath.workdps(50):
        sigma, nu, theta, rate = (mpmath.mpf(repr(x)) for x in (sigma, NU, THETA, RATE))
        drift = rate + mpmath.log(1 - theta * nu - sigma**2 * nu / 2) / nu

        def weighted(clock: Any) -> Any:
            mean, deviation = drift + theta * clock, sigma * mpmath.sqrt(clock)
            asset = mpmath.exp(mean + deviation**2 / 2) * mpmath.ncdf(mean / deviation + deviation)
            return (asset - mpmath.ncdf(mean / deviation)) * clock ** (1 / nu - 1) * mpmath.exp(-clock / nu)

        norm = SPOT * mpmath.exp(-rate) / (mpmath.gamma(1 / nu) * nu ** (1 / nu))
        return norm * mpmath.quad(weighted, [0, 1, mpmath.inf])


def races() -> Iterator[Race]:
    cos = {"foureng COS, N = 256": by_foureng("vg", 1, 256), "PyFENG COS": by_pyfeng(pyfeng.VarGammaCos)}
    yield Race("strip, τ = 1", calls(variance_gamma, 1.0), cos)
    yield Race("strip, τ = 0.1", calls(variance_gamma, 0.1), {"foureng contour": by_foureng("vg", 0.1)})
    peers = {"foureng COS, N = 4096": by_foureng("vg", 0.37, 4096), "foureng contour": by_foureng("vg", 0.37)}
    yield Race("strip, τ = 0.37", calls(variance_gamma, 0.37), peers)
    for strike in 90, 100:
        peers = {"QuantLib analytic": lambda sigma, strike=strike: by_quantlib(sigma, strike)}
        yield Race(f"one call, K = {strike}", calls(variance_gamma, 1.0, strike), peers)
    peers = {
        "foureng COS, N = 128": by_foureng("nig", 1, 128),
        "PyFENG quadrature": by_pyfeng(pyfeng.ExpNigQuad, n_quad=40),
    }
    yield Race("NIG strip", calls(nig, 1.0), peers)
    yield Race("FMLS strip", calls(fmls, 1.0), {"foureng contour": by_foureng("fmls", 1)})
    peers = {"foureng COS, N = 64": by_foureng("bsm", 1, 64), "PyFENG closed form": by_pyfeng(pyfeng.Bsm)}
    yield Race("Black-Scholes strip", calls(payoffs.BlackScholes, 1.0), peers)


def use_kernels(compiled: bool) -> None:
    os.environ["MELLIN_COMPILE"] = str(int(compiled))


def shown(duration: float) -> str:
    return f"{duration * 1e6:.0f} µs" if duration < 1e-3 else f"{duration * 1e3:.1f} ms"


def run(race: Race, table: Table) -> None:
    exact = np.array(race.ours(SIGMA, 20), float)
    for compiled in True, False:
        use_kernels(compiled)
        error = max(np.abs(race.ours(SIGMA) - exact).max() for _ in range(20))
        for name, peer in race.peers.items():
            ours, theirs = seconds(race.ours, peer, rounds=3 if "contour" in name else 15)
            table.add_row(
                *(race.work, "compiled" if compiled else "NumPy", shown(ours), f"{error:.0e}", name),
                *(shown(theirs), f"{np.abs(peer(SIGMA) - exact).max():.0e}", f"{theirs / ours:,.1f}"),
            )


def at_50_digits(table: Table) -> None:
    call = calls(variance_gamma, 1.0, 100)
    ours, theirs = seconds(lambda sigma: call(sigma, 50), by_mixture, rounds=5)
    errors = [
        mpmath.nstr(abs(mpmath.fsub(v, call(SIGMA, 70), exact=True)), 1)
        for v in (call(SIGMA, 50), by_mixture(SIGMA))
    ]
    table.add_row(
        "one call, 50 digits",
        "either",
        shown(ours),
        errors[0],
        "mpmath.quad",
        shown(theirs),
        errors[1],
        f"{theirs / ours:.1f}",
    )


def greeks(console: Console) -> None:
    table = Table("Greeks of the strip", "kernel", "prices", "all Greeks", "ratio")
    for maturity, compiled in itertools.product((1.0, 0.1, 0.37), (True, False)):
        market = {"spot": SPOT, "strike": STRIKES, "maturity": maturity, "rate": RATE}
        use_kernels(compiled)
        both = [
            lambda sigma, f=f, market=market: f("european_call", variance_gamma(sigma), **market)
            for f in (payoffs.price, payoffs.greeks)
        ]
        prices, derivatives = seconds(*both)
        kernel = "compiled" if compiled else "NumPy"
        table.add_row(
            f"τ = {maturity}", kernel, shown(prices), shown(derivatives), f"{derivatives / prices:.1f}"
        )
    console.print(table)


def main() -> None:
    console = Console(width=150)
    table = Table("work", "kernel", "ours", "error", "peer", "its time", "its error", "times faster")
    for race in races():
        run(race, table)
    at_50_digits(table)
    console.print(table)
    greeks(console)


if __name__ == "__main__":
    main()
