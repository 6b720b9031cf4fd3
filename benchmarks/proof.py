"""The time that a proof takes, beside an estimate of the same price by `mpmath.quad`.

Run with: python benchmarks/proof.py
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath
from rich.console import Console
from rich.table import Table

import payoffs

SIGMA, NU, THETA = "0.12", "0.2", "-0.14"
SPOT, STRIKE, RATE = 100, 90, "0.1"
MATURITIES = ("0.1", "1")
DIGITS = 30


def timed(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least CPU time of some calls, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return min(times), result


def proven(maturity: str, digits: int) -> Any:
    model = payoffs.VarianceGamma(SIGMA, NU, THETA)
    market = {"spot": SPOT, "strike": STRIKE, "rate": RATE, "maturity": maturity}
    return payoffs.enclose("european_call", model, digits=digits, **market).lower


def numbers(maturity: str) -> tuple[Any, ...]:
    """σ, ν, θ, τ, the discount factor and the moneyness k."""
    sigma, nu, theta, rate, tau = map(mpmath.mpf, (SIGMA, NU, THETA, RATE, maturity))
    omega = mpmath.log(1 - theta * nu - sigma**2 * nu / 2) / nu
    k = mpmath.log(mpmath.mpf(SPOT) / STRIKE) + (rate + omega) * tau
    return sigma, nu, theta, tau, mpmath.exp(-rate * tau), k


def over_the_clock(maturity: str) -> Any:
    """Black-Scholes prices, averaged over the Gamma time."""
    sigma, nu, theta, tau, discount, k = numbers(maturity)

    def integrand(g: Any) -> Any:
        spread, mean = sigma * mpmath.sqrt(g), k + theta * g
        d = mean / spread
        call = mpmath.exp(mean + spread**2 / 2) * mpmath.ncdf(d + spread) - mpmath.ncdf(d)
        return call * g ** (tau / nu - 1) * mpmath.exp(-g / nu)

    # With g = u², the integrand has no singularity at 0 for these maturities.
    total = mpmath.quad(lambda u: 2 * u * integrand(u * u), [0, mpmath.sqrt(tau), 8])
    return STRIKE * discount * total / (mpmath.gamma(tau / nu) * nu ** (tau / nu))


def along_a_ray(maturity: str) -> Any:
    """The transform of the call, along a ray on which it decays exponentially."""
    sigma, nu, theta, tau, discount, k = numbers(maturity)
    direction = mpmath.mpc(-mpmath.sign(k), 1)

    def integrand(t: Any) -> Any:
        z = 2 + t * direction
        clock = 1 - theta * nu * z - sigma**2 * nu * z * z / 2
        return (direction * mpmath.exp(k * z) * clock ** (-tau / nu) / (z * (z - 1))).imag

    return STRIKE * discount * mpmath.quad(integrand, [0, 10, mpmath.inf]) / mpmath.pi


def main() -> None:
    table = Table("maturity", "method", "digits", "ms", "times the proof", title="A Variance Gamma call")
    for maturity in MATURITIES:
        truth = proven(maturity, DIGITS + 10)
        ours, _ = timed(partial(proven, maturity, DIGITS), 9)
        table.add_row(maturity, "enclose", f"{DIGITS}, proven", f"{ours * 1e3:.1f}", "1")
        for rival in (over_the_clock, along_a_ray):
            with mpmath.workdps(DIGITS):
                theirs, value = timed(partial(rival, maturity), 5)
            with mpmath.workdps(2 * DIGITS):
                right = -mpmath.log10(abs(value / truth - 1))
            name = f"mpmath.quad, {rival.__name__.replace('_', ' ')}"
            table.add_row(
                maturity, name, f"{float(right):.0f}", f"{theirs * 1e3:.1f}", f"{theirs / ours:.1f}"
            )
    for digits in (100, 1000):
        # One call, so that the time includes that of the Gauss nodes.
        seconds, _ = timed(partial(proven, MATURITIES[0], digits), 1)
        table.add_row(MATURITIES[0], "enclose, first call", f"{digits}, proven", f"{seconds * 1e3:.0f}", "")
    Console(width=110).print(table)


if __name__ == "__main__":
    main()
