"""What a generated module hands to the runtime: the model's `Law` and the payoff's `Contract`.

Stored modules construct these records, so the names and the order of their fields cannot change.
"""

from collections.abc import Callable, Mapping
from dataclasses import InitVar, dataclass, field, fields
from math import nan
from operator import attrgetter
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.linking import Linker
from mellin.runtime.functions import Number
from mellin.runtime.pricing.stored_laws import AT_THE_MATURITY


# The defaults of a law's optional functions. They are no lambdas, since an evaluator can be pickled.
def _unknown_curvature(index: int, z: Number, tau: Number, model: Any) -> Number:
    return z * nan


def _zero_at(z: Number, tau: Number, model: Any) -> Number:
    return 0 * z.real


def _zero_distance(tau: Number, model: Any) -> Number:
    return 0


def _zero_slope(z: Number, tau: Number, model: Any) -> Number:
    return 0


def _no_root(z: Number, tau: Number, model: Any) -> Number:
    return 1 + 0 * z.real


def _no_factors(z: Number, tau: Number, model: Any) -> Any:
    return (0 * z,)


def _fills_nothing(out: Any, z: Number, tau: Number, model: Any) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Law:
    """The distribution of the model's X at the maturity τ, by its cumulant Ψ(z) = log E[exp(z·X)].

    If the density has a series, it is stated for each *side* of zero: 1 is the right, and -1 the left. Write
    x = side·scale·ξ, so that ξ > 0 is the distance from zero in the density's own unit. Then

        density(x) = exp(log_norm + tilt·ξ)·g(ξ)/scale.

    So exp(log_norm) is a constant factor, the *tilt* is the slope of an exponential one, and g is the rest.
    g is a sum of *rows*, which are power series with a prefactor: ξ^(exponent - 1)·log(ξ)^logs·Σ cₙξⁿ.

    Under Variance Gamma, scale = 1/√(θ²/σ⁴ + 2/(ν·σ²)) and tilt = side·scale·θ/σ². The constant factor is
    (2·scale²/(ν·σ²))^(τ/ν), and g is a multiple of ξ^α·K_α(ξ), with α = τ/ν - 1/2.

    In every signature below, `model` is the tuple of the values of `parameters`. For an example of each
    function, see generated/vg/_law.py.
    """

    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    domain: Callable[..., Any]
    """(model) -> whether each of the conditions holds."""
    strip: Callable[..., Any]
    """(tau, model) -> the ends of an interval of real z on which Ψ is finite."""
    cumulant: Callable[..., Any]
    """(order, z, tau, model) -> the derivative of Ψ of that order."""
    sensitivity: Callable[..., Any]
    """(out, order, z, tau, model) fills `out` with its derivative in each parameter, and then in τ."""
    cancellation: Callable[..., Any]
    """(z, tau, model) -> a bound on the factor by which the terms of a sensitivity exceed their sum."""
    shape: Callable[..., Any]
    """(side, tau, model) -> the scale, tilt and log_norm above, and the other fields of `DensitySide`."""
    resonance: Callable[..., Any]
    """(tau, model) -> the number, such as α above, whose values 0, 1, 2, … are the resonances of the law."""
    density: Callable[..., Any]
    """(rows, prefactors, side, collision_index, tau, model) fills in the rows of g, and counts them.

    The collision index is the value of `resonance` if that is one of 0, 1, 2, …, and otherwise -1.
    """
    moments: Callable[..., Any]
    """(out, side, tau, model) fills in the moments of g, ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and returns their rounding."""
    rows: int
    """The most rows that `density` fills."""
    dyadic: bool = True
    """Whether each Gamma argument is 2ⁿ·resonance plus a whole number. See `resonance_rounding` for why."""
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
    """(index, z, tau, model) -> the derivative of Ψ″ in one parameter, free of cancellation, or NaN."""
    term_size: Callable[..., Any] = _zero_at
    """(z, tau, model) -> the magnitude of the terms of Ψ(z) if they can cancel, and otherwise 0."""

    # Stored modules use these four keywords. The runtime reads each by the name that its docstring gives.
    tame: bool = True
    """`has_polynomial_growth`: Ψ is analytic off the real axis, and grows there as a power of z at most."""
    balanced: bool = True
    """The negation of `needs_path_scan`: that the integrand may grow or oscillate along a contour.

    It may if Ψ lacks polynomial growth, or has several terms of which one can outweigh the others.
    """
    ripple: Callable[..., Any] = _zero_at
    """`oscillation_depth`: (z, tau, model) -> the gain in Re Ψ with each oscillating term at its modulus."""
    singular_height: Callable[..., Any] = _zero_distance
    """`singularity_distance`: (tau, model) -> a bound on |Im z| at the poles and branch cuts of Ψ."""

    has_polynomial_growth = property(attrgetter("tame"))
    needs_path_scan = property(lambda self: not self.balanced)
    oscillation_depth = property(attrgetter("ripple"))
    singularity_distance = property(attrgetter("singular_height"))

    switches: tuple[tuple[int, int], ...] = ()
    """The index of each parameter that can switch jumps off, and the value at which it does (intensity 0)."""
    wide_strip: Callable[..., Any] | None = None
    """(tau, model) -> the strip without the jumps that are switched off, if that can be wider."""
    axis_values: Callable[..., Any] = _fills_nothing
    """(out, z, tau, model) fills in what `checked_strip` follows of the factors of the singularities."""
    factor_count: int = 0
    phase_count: int = 0
    slope_count: int = 0
    """How many of each kind it fills in. With any factor, the strip is searched for at each market."""
    sensitivity_sizes: Callable[..., Any] = _fills_nothing
    """(out, z, tau, model) fills in the rounding of each sensitivity, which then replaces `cancellation`."""
    root_distance: Callable[..., Any] = _no_root
    """(z, tau, model) -> about how far z is from the zero of a root in which Ψ is even, up to 1."""
    factor_logarithms: Callable[..., Any] = _no_factors
    """(z, tau, model) -> for a complex z, the principal logarithm of each such factor."""
    may_jump: bool = False
    """Whether a logarithm or a root in Ψ may cross its branch cut. Near that cut, `cumulant` gives NaN."""
    takes_maturity: bool = False
    """True from format 6 on. The functions of an older module lack `tau`, and `stored_laws` adds it."""

    searches_strip = property(lambda self: self.factor_count > 0)
    has_sizes = property(lambda self: self.sensitivity_sizes is not _fills_nothing)
    counts_zeros = property(lambda self: self.factor_logarithms is not _no_factors)

    # The remaining fields are set by the runtime, when it derives one law from another.
    saddle_slope: Callable[..., Any] = _zero_slope
    """(z, tau, model) -> the logarithmic derivative of a further factor that moves the saddle point."""
    compilable: bool = True
    """Whether Numba can compile all that prices under this law need."""
    base: Any = None
    """For the law of an average: the `Law` of the model, which its functions reach as `law.base`."""
    rule: Any = None
    """For the law of an average: the dates and weights of the average, which they reach as `law.rule`."""
    evaluations: int = 1
    """How many values of the model's cumulant one value of this cumulant takes."""
    per_unit_time: Any = None
    """For the law of an older module: the functions that it gave, as attributes."""

    is_normalised = property(lambda self: self.base is None)
    """Whether Ψ(0) is 0. The law of an average holds the growth of its numeraire there."""

    def __post_init__(self, afresh: bool) -> None:
        object.__setattr__(self, "direct_gammas", self.direct_gammas or afresh)
        if not self.takes_maturity:
            self._add_the_maturity()

    def _add_the_maturity(self) -> None:
        given = (x.name for x in fields(self) if getattr(self, x.name) is not x.default)
        stored = {name: getattr(self, name) for name in given if name in AT_THE_MATURITY}
        for name in stored:
            object.__setattr__(self, name, AT_THE_MATURITY[name])
        object.__setattr__(self, "per_unit_time", SimpleNamespace(**stored))
        object.__setattr__(self, "takes_maturity", True)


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
    """Read as `may_cancel`: whether `terms` can lose digits, and so needs running error bounds."""
    curved: bool = False
    """Whether any step has `gammas`."""

    may_cancel = property(attrgetter("delicate"))


law: Law = None  # type: ignore[assignment]
PARAMETERS = 0
"""Placeholders that the algorithms import. `linker_for_law` binds them to a law and its parameter count.

So `law.cumulant` runs, for example, the `cumulant` of generated/vg/_law.py. The laws are bound in `Kernels`
for float64, and in `precise_prices` for arbitrary precision.
"""


def linker_for_law(model_law: Law, functions: Mapping[str, Any], **options: Any) -> Linker:
    """A `Linker` that copies the algorithms for one law and the functions of one arithmetic."""
    # Numba can read the attributes of a module at compile time, but not those of a dataclass.
    module = ModuleType("law")
    link = Linker({**functions, "law": module, "PARAMETERS": len(model_law.parameters)}, **options)
    _copy_attributes(model_law, module, link)
    return link


def _copy_attributes(record: Law | SimpleNamespace, module: ModuleType, link: Linker) -> ModuleType:
    """Give the module the fields and properties of the record, with each function linked."""
    properties = [name for name, member in vars(type(record)).items() if isinstance(member, property)]
    for name in [*vars(record), *properties]:
        value = getattr(record, name)
        if isinstance(value, Law | SimpleNamespace):
            value = _copy_attributes(value, ModuleType(name), link)
        setattr(module, name, link(value) if isinstance(value, FunctionType) else value)
    return module
