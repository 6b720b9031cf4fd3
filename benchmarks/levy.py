"""A strip of calls under the tempered stable family, the jump diffusions and Meixner, beside foureng.

Each of the peer's grids is refined until its error is within 1e-9, and the fastest of its methods is shown.

Run with: python benchmarks/levy.py
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import foureng
import numpy as np
from pricing import RATE, SIGMA, SPOT, STRIKES, Pricer, calls, seconds, shown, use_kernels
from rich.console import Console
from rich.table import Table

import payoffs

FORWARD = foureng.ForwardSpec(SPOT, RATE, 0, 1.0)
TOLERANCE = 1e-9

Law = tuple[Callable[[Any], Any], Any]
"""A characteristic function, and the first, second and fourth cumulants."""


def known(name: str, parameters: Any) -> Law:
    cf, cumulants = (getattr(foureng, f"{name}_{part}") for part in ("cf", "cumulants"))
    return (lambda u: cf(u, FORWARD, parameters)), cumulants(FORWARD, parameters)


def tempered_stable(model: payoffs.TemperedStable) -> Law:
    """The peer lacks this model, but its methods take any characteristic function."""
    sides = (model.C_plus, model.M, model.Y_plus, 1), (model.C_minus, model.G, model.Y_minus, -1)

    def cumulant(z: Any) -> Any:
        return sum(c * math.gamma(-y) * ((decay - side * z) ** y - decay**y) for c, decay, y, side in sides)

    def moment(n: int) -> float:
        return sum(c * math.gamma(n - y) * decay ** (y - n) * side**n for c, decay, y, side in sides)

    omega = -cumulant(1)
    return (lambda u: np.exp(1j * u * omega + cumulant(1j * u))), (omega + moment(1), moment(2), moment(4))


# The first parameter of each is the one that is new on every call.
MODELS: dict[str, tuple[Callable[[float], Any], Callable[[Any], Law]]] = {
    "bilateral Gamma": (
        lambda s: payoffs.BilateralGamma(40 * s, 4, 12, 30),
        lambda m: known("bilateral_gamma", foureng.BilateralGammaParams(m.C_plus, m.M, m.C_minus, m.G)),
    ),
    "tempered stable": (lambda s: payoffs.TemperedStable(7 * s, 0.7, 7, 12, 0.4, 0.55), tempered_stable),
    "CGMY": (
        lambda s: payoffs.CGMY(s / SIGMA, 5, 5, 0.5),
        lambda m: known("cgmy", foureng.CgmyParams(*vars(m).values())),
    ),
    "Merton": (
        lambda s: payoffs.Merton(s, 1, -0.1, 0.15),
        lambda m: known("merton_jd", foureng.MertonJDParams(*vars(m).values())),
    ),
    "Kou": (
        lambda s: payoffs.Kou(s, 1, 0.4, 10, 5),
        lambda m: known("kou", foureng.KouParams(*vars(m).values())),
    ),
    "Meixner": (
        lambda s: payoffs.Meixner(3 * s, -1, 0.8),
        lambda m: known("meixner", foureng.MeixnerParams(*vars(m).values())),
    ),
}


def by_cos(law: Law, terms: int, width: float) -> Any:
    return foureng.cos_prices(
        law[0], FORWARD, STRIKES, foureng.cos_auto_grid(law[1], terms, width)
    ).call_prices


def by_proj(law: Law, terms: int, width: float) -> Any:
    return foureng.proj_european_price_at_strikes(law[0], FORWARD, law[1], STRIKES, N=terms, L=width)


def peers(law_at: Callable[[float], Law], exact: Any) -> Iterator[tuple[str, Pricer]]:
    """Each method on its smallest grid that is accurate."""
    for name, method, sizes in (
        ("COS", by_cos, [round(32 * 2 ** (n / 4)) for n in range(40)]),
        ("PROJ", by_proj, [2**n for n in range(6, 16)]),
    ):
        grids = ((terms, width) for terms in sizes for width in (6, 8, 10, 12))
        for grid in grids:
            if np.abs(method(law_at(SIGMA), *grid) - exact).max() < TOLERANCE:
                yield f"{name}, N = {grid[0]}", lambda sigma, m=method, g=grid: m(law_at(sigma), *g)
                break


def main() -> None:
    use_kernels(True)
    table = Table("model", "ours", "error", "fastest peer", "its time", "its error", "times faster")
    for name, (model, law) in MODELS.items():
        ours = calls(model, 1.0)
        exact = np.array(ours(SIGMA, 15), float)
        rivals = dict(peers(lambda sigma, model=model, law=law: law(model(sigma)), exact))
        errors = {key: np.abs(pricer(SIGMA) - exact).max() for key, pricer in {"": ours, **rivals}.items()}
        mine, *theirs = seconds(ours, *rivals.values())
        best, peer = min(zip(theirs, rivals, strict=True))
        table.add_row(
            name,
            shown(mine),
            f"{errors['']:.0e}",
            peer,
            shown(best),
            f"{errors[peer]:.0e}",
            f"{best / mine:.1f}",
        )
    Console(width=120).print(table)


if __name__ == "__main__":
    main()
