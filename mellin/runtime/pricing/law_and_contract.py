"""What a generated module hands to the runtime: the model's `Law` and the payoff's `Contract`.

Stored modules construct these records, so the names and the order of their fields cannot change.
"""

from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, field, fields
from math import nan
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.functions import Number


# The defaults of a law's optional functions. The pickle of an evaluator refers to them by name.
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
    """The distribution of the model's process X, by its cumulant ψ: E[exp(z·X)] = exp(τ·ψ(z)) at maturity τ.

    If the density has a series, then on each side of zero (1 is the right and -1 the left) its value at
    side·scale·ξ is exp(weight + tilt·ξ)·g(ξ)/scale for ξ > 0. The function g is a sum of *rows*, each of the
    form ξ^(exponent - 1)·log(ξ)^logs·Σ cₙ·ξⁿ.

    In every signature below, `model` is the tuple of the values of `parameters`. For an example of each
    function, see generated/vg/_law.py.
    """

    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    domain: Callable[..., Any]
    """(model) -> whether each of the conditions holds."""
    strip: Callable[..., Any]
    """(model) -> the ends of the interval of real z on which ψ is finite."""
    cumulant: Callable[..., Any]
    """(order, z, model) -> the derivative of ψ of that order."""
    sensitivity: Callable[..., Any]
    """(out, order, z, model) fills `out` with the derivative of the above in each parameter."""
    cancellation: Callable[..., Any]
    """(z, model) -> a bound on the factor by which the terms of a sensitivity exceed their sum."""
    shape: Callable[..., Any]
    """(side, tau, model) -> the scale, tilt and weight above, and the other fields of `DensitySide`."""
    resonance: Callable[..., Any]
    """(tau, model) -> a number such that poles of the density's integrand collide where it is 0, 1, 2, …"""
    density: Callable[..., Any]
    """(rows, prefactors, side, m, tau, model) fills in the cₙ of g, and returns the number of rows.

    m is the value of the resonance where poles collide, and otherwise -1.
    """
    moments: Callable[..., Any]
    """(row, side, tau, model) fills `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and returns the rounding of these."""
    rows: int
    """The most rows that `density` fills."""
    dyadic: bool = True
    """Whether each Gamma argument is 2ⁿ·resonance plus a whole number, so that floats hold it exactly."""
    afresh: InitVar[bool] = False
    """The name of `direct_gammas` in modules of format 1."""
    entire: bool = False
    """Whether the series of the right side holds on the left too, as for a stable density."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    direct_gammas: bool = False
    """Whether each term of the density evaluates a Gamma function, which rounds more than a recurrence."""
    has_recurrence: bool = True
    """Whether `density` and `moments` have a series to fill in, on at least one side."""
    curvature: Callable[..., Any] = _unknown_curvature
    """(index, z, model) -> the derivative of ψ″ in one parameter, in a form free of cancellation, or NaN."""
    term_size: Callable[..., Any] = _nothing
    """(z, model) -> the magnitude of the terms of ψ(z) if they can cancel, and otherwise 0."""

    # Stored modules use these four keywords. The runtime reads them through the properties below.
    tame: bool = True
    balanced: bool = True
    ripple: Callable[..., Any] = _nothing
    singular_height: Callable[..., Any] = _on_the_axis

    switches: tuple[tuple[int, int], ...] = ()
    """The index of each parameter that can switch jumps off, and the value at which it does (intensity 0)."""
    wide_strip: Callable[..., Any] | None = None
    """(model) -> the strip without the jumps that are switched off, if that can be wider."""

    # The remaining fields are set by the runtime, when it derives one law from another.
    saddle_slope: Callable[..., Any] = _no_slope
    """(z, model) -> the logarithmic derivative of a further factor that the saddle point is to allow for."""
    compilable: bool = True
    """Whether Numba can compile all that prices under this law need."""
    base: "Law | None" = None
    """For the law of an average: that of the model, which its functions reach as `law.base`."""
    rule: Any = None
    """For the law of an average: the dates and weights of the average, which they reach as `law.rule`."""
    evaluations: int = 1
    """How many values of the model's cumulant one value of this cumulant takes."""

    def __post_init__(self, afresh: bool) -> None:
        object.__setattr__(self, "direct_gammas", self.direct_gammas or afresh)

    @property
    def has_polynomial_growth(self) -> bool:
        """Whether ψ is known to be analytic off the real axis, and to grow there as a power of z at most."""
        return self.tame

    @property
    def needs_path_scan(self) -> bool:
        """Whether the integrand may grow or oscillate along a contour, so that a path is sampled before use.

        It may if ψ lacks polynomial growth, or has several terms of which one can outweigh the others.
        """
        return not self.balanced

    @property
    def oscillation_depth(self) -> Callable[..., Any]:
        """(z, model) -> how much larger Re ψ(z) would be if each oscillating term were at its modulus."""
        return self.ripple

    @property
    def singularity_distance(self) -> Callable[..., Any]:
        """(model) -> a bound on the distance of the poles and branch cuts of ψ from the real axis."""
        return self.singular_height


class Monomial(NamedTuple):
    """The function S^power·log(S/reference)^logs. `base` is its coefficient below every step."""

    power: Number
    logs: int
    base: Number


class Step(NamedTuple):
    """What is added to the payoff where the final price S is above `level`, stated in two ways.

    `jump` has the coefficient of each monomial. `poles` and `weights` give the Laplace transform of the same
    function of log(S/level), as P(z) = Σⱼ weights[j]/((z - poles[0])···(z - poles[j])). A call is one step:
    it adds -K + S above K, and P(z) = K/(z·(z - 1)).

    For a real power of the logarithm, P has the further factor (side·(z - poles[0]))^-exponent, and the step
    is paid on that side of the level only. For a curve, P has the further factors Γ(a + b·z)/Γ(c + d·z), and
    `gammas` lists a, b, c and d of each in turn.
    """

    level: Number
    poles: tuple[Number, ...]
    weights: tuple[Number, ...]
    jump: tuple[Number, ...]
    side: int = 0
    exponent: Number = 0
    gammas: tuple[Number, ...] = ()


class Terms(NamedTuple):
    """A payoff at given parameters. `sign` is 1 if it is never negative, -1 if never positive, or else 0."""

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
    """The keyword by which stored modules state `may_cancel`."""
    curved: bool = False
    """Whether any step has `gammas`."""

    @property
    def may_cancel(self) -> bool:
        """Whether `terms` can lose digits, so that it has to be computed with running error bounds."""
        return self.delicate


law: Any = None
PARAMETERS = 0
"""Placeholders that the algorithms import. `linker_for_law` binds them to a law and its parameter count."""


def linker_for_law(model_law: Law, functions: Mapping[str, Any], **options: Any) -> Linker:
    """A `Linker` that copies the algorithms for one law and the functions of one arithmetic."""
    # Numba can read the attributes of a module at compile time, but not those of a dataclass.
    module = ModuleType("law")
    link = Linker({**functions, "law": module, "PARAMETERS": len(model_law.parameters)}, **options)
    _copy_attributes(model_law, module, link)
    return link


def _copy_attributes(model_law: Law, module: ModuleType, link: Linker) -> ModuleType:
    """Give the module the fields and properties of the law, with each function linked."""
    properties = [name for name, member in vars(Law).items() if isinstance(member, property)]
    for name in [member.name for member in fields(Law)] + properties:
        value = getattr(model_law, name)
        if isinstance(value, Law):
            value = _copy_attributes(value, ModuleType(name), link)
        setattr(module, name, link(value) if isinstance(value, FunctionType) else value)
    return module
