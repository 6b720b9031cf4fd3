"""What a generated module hands to the runtime: the law of the model and the terms of the contract."""

from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, field, fields
from math import nan
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.functions import Number


def _unknown_curvature(index: int, z: Number, model: Any) -> Number:
    return z * nan


def _nothing(z: Number, model: Any) -> Number:
    return 0 * z.real


def _on_the_axis(model: Any) -> Number:
    return 0


def _no_slope(z: Number, model: Any) -> Number:
    return 0


@dataclass(frozen=True, eq=False)
class Law:
    """The distribution of X. In every signature, `model` is the tuple of the values of `parameters`.

    On each side of zero the density at side·scale·ξ is exp(weight + tilt·ξ)·g(ξ)/scale, and g is a sum of
    rows ξ^(exponent - 1)·log(ξ)^logs·Σ cₙ ξⁿ.
    """

    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    domain: Callable[..., Any]
    """(model) -> whether each of the conditions holds."""
    strip: Callable[..., Any]
    """(model) -> the ends of the interval on which the cumulant is finite."""
    cumulant: Callable[..., Any]
    """(order, z, model) -> that derivative in z."""
    sensitivity: Callable[..., Any]
    """(out, order, z, model): the derivative of the above in each parameter."""
    cancellation: Callable[..., Any]
    """(z, model) -> the most by which the terms of a sensitivity exceed their sum."""
    shape: Callable[..., Any]
    """(side, tau, model) -> scale, tilt, weight, its rounding, the radii of `density` and `moments`."""
    resonance: Callable[..., Any]
    """(tau, model) -> the number that makes poles collide where it is 0, 1, 2, ..."""
    density: Callable[..., Any]
    """(rows, heads, side, m, tau, model) -> how many `rows` of g it filled; m is the resonance, or -1."""
    moments: Callable[..., Any]
    """(row, side, tau, model) -> the rounding of the row ∫ ξⁿ g(ξ) dξ / n! that it filled."""
    rows: int
    """The most rows that `density` fills."""
    dyadic: bool = True
    """Whether each Gamma argument is 2ⁿ·resonance plus a whole number, so that floats hold it exactly."""
    afresh: InitVar[bool] = False
    """The name of `direct_gammas` in format 1."""
    entire: bool = False
    """Whether the series of the right side holds on the left too."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    direct_gammas: bool = False
    """Whether each term of the density evaluates a Gamma function, which rounds more than a recurrence."""
    has_recurrence: bool = True
    """Whether `density` and `moments` have a series to fill in, on at least one side."""
    curvature: Callable[..., Any] = _unknown_curvature
    """(index, z, model) -> the derivative of ψ″(z) in one parameter, in a form in which nothing cancels."""
    term_size: Callable[..., Any] = _nothing
    """(z, model) -> the magnitude of the terms of the cumulant if they can cancel, and otherwise 0."""
    tame: bool = True
    """Whether the cumulant is known to be analytic off the real axis, and to grow as a power at most."""
    balanced: bool = True
    """Whether a path may always lean fully. Otherwise it is surveyed first: see `leaning`."""
    ripple: Callable[..., Any] = _nothing
    """(z, model) -> how much larger Re ψ(z) would be if each oscillating term were at its modulus."""
    singular_height: Callable[..., Any] = _on_the_axis
    """(model) -> a bound on the distance of the cumulant's poles and branch cuts from the real axis."""
    switches: tuple[tuple[int, int], ...] = ()
    """The index of each parameter that can switch jumps off, with the value at which it does."""
    wide_strip: Callable[..., Any] | None = None
    """(model) -> the strip without the jumps that are switched off, if that can be wider."""

    saddle_slope: Callable[..., Any] = _no_slope
    """(z, model) -> the logarithmic derivative of a further factor that the saddle point is to allow for."""
    compilable: bool = True
    """Whether Numba can compile all that prices under this law need."""
    base: "Law | None" = None
    """The law that this one is made from, which its functions reach as `law.base`."""
    rule: Any = None
    """The dates at which it samples that law, which they reach as `law.rule`."""
    evaluations: int = 1
    """How many values of the model's cumulant one value of this cumulant takes."""

    def __post_init__(self, afresh: bool) -> None:
        object.__setattr__(self, "direct_gammas", self.direct_gammas or afresh)


class Monomial(NamedTuple):
    """S^power · log(S/reference)^logs, and its coefficient below every step."""

    power: Number
    logs: int
    base: Number


class Step(NamedTuple):
    """What the payoff gains above `level`, in two forms.

    `jump` has the coefficient of each monomial. The Laplace transform of the same function of log(S/level)
    is Σⱼ weights[j] / ((z - poles[0])···(z - poles[j])). A real power of the logarithm has the further
    factor (side·(z - poles[0]))^-exponent, and is paid on that side of the level only.

    A curve has the further factors Γ(a + b·z)/Γ(c + d·z), with each a, b, c and d in turn in `gammas`. Its
    contour keeps to where the Gammas above have positive arguments.
    """

    level: Number
    poles: tuple[Number, ...]
    weights: tuple[Number, ...]
    jump: tuple[Number, ...]
    side: int = 0
    exponent: Number = 0
    gammas: tuple[Number, ...] = ()


class Terms(NamedTuple):
    """A payoff at given values of its parameters. A `sign` of 1 or -1 says that it never has the other."""

    monomials: tuple[Monomial, ...]
    steps: tuple[Step, ...]
    reference: Number = 1
    sign: int = 0


@dataclass(frozen=True, eq=False)
class Contract:
    """A payoff. Each function takes the values of `parameters`; `pays` takes the final price before them."""

    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    domain: Callable[..., Any]
    pays: Callable[..., Any]
    terms: Any
    """Gives the `Terms`. It is None for a payoff of two prices, whose parts have contracts of their own."""
    delicate: bool = False
    """Whether `terms` can lose digits, so that its rounding has to be tracked."""
    curved: bool = False
    """Whether a step has `gammas`."""


law: Any = None
PARAMETERS = 0
"""The algorithms reach the model through these names: `linker_for_law` puts a law and its size behind
them."""


def linker_for_law(model: Law, functions: Mapping[str, Any], **options: Any) -> Linker:
    """A `Linker` for the algorithms of this package, for one law in one arithmetic."""
    # Numba can look into a module at compile time, but not into a record.
    linked = ModuleType("law")
    link = Linker({**functions, "law": linked, "PARAMETERS": len(model.parameters)}, **options)
    _fill(linked, model, link)
    return link


def _fill(linked: ModuleType, model: Law, link: Linker) -> ModuleType:
    for name in (member.name for member in fields(model)):
        value = getattr(model, name)
        if isinstance(value, Law):
            value = _fill(ModuleType(name), value, link)
        setattr(linked, name, link(value) if isinstance(value, FunctionType) else value)
    return linked
