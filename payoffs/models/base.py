"""The base classes of models, which say what a model has to state, and functions on their parameters."""

from __future__ import annotations

import inspect
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

import numpy as np

from mellin.runtime.arithmetic.numpy_primitives import anywhere
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError
from mellin.runtime.pricing.inputs import as_floats, common_shape, index_in_words, violation_message

if TYPE_CHECKING:
    from mellin import MellinBarnes

Expression = Any
"""A symbol or an expression of SymPy, which the models must not import at their top."""

MATURITY_NAMES = frozenset({"tau", "τ", "t", "T", "maturity"})

_AnyModel = TypeVar("_AnyModel", bound="Parameters")


@dataclass(frozen=True)
class Density:
    """The density of X at maturity: exp(tilt·x)·right at x > 0, and exp(-tilt·x)·left at -x.

    `right` and `left` are Mellin-Barnes integrals, and both are functions of x > 0. Give 0 for a side that
    has no mass. Leave `left` out if the series of `right` is a power series that holds for negative x too.

    `shorthand` defines, in order, the symbols that the integrals use in place of longer expressions. If the
    two sides have different exponential factors, give `left_tilt`: the density at -x is then
    exp(-left_tilt·x)·left.
    """

    right: MellinBarnes | Literal[0]
    left: MellinBarnes | Literal[0] | None = None
    tilt: Any = 0
    shorthand: Mapping[Expression, Expression] = field(default_factory=dict)
    left_tilt: Any = None


@dataclass(frozen=True)
class MixtureTerm:
    """One law of a mixture, or one for each whole `index` from `first` on. A model's `density` lists them.

    X has this law with the probability `weight`, which may hold a `sympy.Sum` of Gammas and powers.
    `cumulant` takes z and gives log E[exp(z·X)] under this law, at maturity. A normal law needs no more.

    Any other law states its `density`: that of X - `location`, or of `location` - X if it is `reflected`.
    `shorthand` defines, in order, the symbols that all these use in place of longer expressions.
    """

    weight: Expression
    cumulant: Callable[[Expression], Expression]
    index: Expression = None
    first: int = 0
    density: Density | None = None
    location: Expression = 0
    reflected: bool = False
    shorthand: Mapping[Expression, Expression] = field(default_factory=dict)


def integral_on(density: Density, side: int) -> MellinBarnes | None:
    """The integral that is stated for the right (1) or the left (-1) of a density, if there is one."""
    return (density.right if side > 0 else density.left) or None


def tilt_on(density: Density, side: int) -> Any:
    """The tilt on the right (1) or on the left (-1) of a density."""
    return density.tilt if side > 0 or density.left_tilt is None else density.left_tilt


@dataclass(frozen=True)
class Parameters(ABC):
    """The base of all models, of one asset or of two. The fields are the parameters."""

    typical: ClassVar[Mapping[str, tuple[float, float]]]
    """An ordinary range for each parameter, with the midpoints inside the domain.

    `verify` draws its parameters from these ranges, and `calibrate` starts within them.
    """

    def __post_init__(self) -> None:
        """Refuse parameters outside the domain. NaN passes, and gives NaN prices."""
        given = self.__dict__ or parameters_by_name(self)
        # The usual case, valid floats, is tested first and without NumPy, because that is much quicker.
        try:
            if set(map(type, given.values())) == {float} and all(self.domain().values()):
                return
        except Exception:
            # Python's floats raise on an overflow, which NumPy's below do not. Any other fault in `domain`
            # comes up again below, and is reported there.
            pass
        names, values = list(given), [as_floats(name, value) for name, value in given.items()]
        shape = common_shape(names, values)
        with np.errstate(all="ignore"):
            conditions = _conditions(type(self), dict(zip(names, map(np.asarray, values), strict=True)))
            is_not_nan = ~np.isnan(sum(np.abs(value) for value in values))
        for condition, holds in conditions.items():
            for index in np.flatnonzero(is_not_nan & ~np.asarray(holds))[:1]:
                element = [np.broadcast_to(value, shape).flat[index] for value in values]
                raise InputError(violation_message(condition, names, element) + index_in_words(index, shape))

    @abstractmethod
    def domain(self) -> Mapping[str, Any]:
        """Maps the text of each condition on the parameters to that condition as a comparison.

        It is called with numbers, arrays and SymPy symbols for the parameters.
        """


@dataclass(frozen=True)
class Model(Parameters):
    """The law of X, the random part of the logarithm of the price, at each maturity.

    Subclass it as a frozen dataclass whose fields are the parameters. `cumulant`, `strip` and `density` are
    called on an instance whose fields are SymPy symbols.

    A model may also define two more methods:

    - `pdf(x, tau, mp)` is its density in the mpmath context `mp`, for `verify` to integrate against.
    - `slope_bound(z, y)` is needed for `enclose`. It returns a sum of powers of z and a sum of powers of y.
      Within 30° of the positive imaginary axis, the derivative of the cumulant must differ from the first by
      at most the second, at y = Im z. It takes `tau` last if `cumulant` does. `docs/proofs.md` derives those
      of the built-in models.
    """

    # The further arguments of these two let a subclass have either of their signatures.

    @abstractmethod
    def cumulant(self, z: Expression, *args: Any, **kwargs: Any) -> Expression:
        """The cumulant generating function log E[exp(z·X)].

        As `cumulant(z, tau)` it is that at the maturity tau. As `cumulant(z)` it is that of a Lévy process
        after one unit of time, ψ(z), and so τ·ψ(z) at the maturity τ.
        """

    @abstractmethod
    def strip(self, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        """The ends of a real interval of z on which the cumulant is finite: `strip()`, or `strip(tau)`."""

    def density(self, x: Expression, tau: Expression) -> Density | Sequence[MixtureTerm] | None:
        """The density of X at time tau, as Mellin-Barnes integrals or as a mixture, for the series."""
        return None


# What follows are functions and not methods, because a method's name could not be that of a user's parameter.


def _maturity_argument(method: Callable[..., Any], others: int) -> inspect.Parameter | None:
    """The argument for the maturity in a function of a model's class, after `self` and so many others.

    One with a default value counts only if it is named as a maturity.
    """
    for argument in list(inspect.signature(method).parameters.values())[1 + others :]:
        is_single = argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        if is_single and (argument.default is argument.empty or argument.name in MATURITY_NAMES):
            return argument
    return None


def takes_maturity(method: Callable[..., Any], others: int) -> bool:
    return _maturity_argument(method, others) is not None


def called_at(tau: Expression, method: Callable[..., Any], model: Model, *others: Expression) -> Any:
    """Call a function of the model's class with these arguments, and with the maturity if it takes that."""
    if (argument := _maturity_argument(method, len(others))) is None:
        return method(model, *others)
    if argument.kind is argument.POSITIONAL_ONLY:
        return method(model, *others, tau)
    return method(model, *others, **{argument.name: tau})


@lru_cache(maxsize=1024)
def is_levy(model: type[Model]) -> bool:
    """Whether the model states a process with independent, stationary increments.

    One with a cumulant such as `cumulant(z, tau=1)` does, if that is proportional to tau.
    """
    argument = _maturity_argument(model.cumulant, 1)
    if takes_maturity(model.strip, 0) or (argument and argument.default != 1):
        return False
    return argument is None or _is_proportional_to_maturity(model)


def _is_proportional_to_maturity(model: type[Model]) -> bool:
    from sympy import Dummy, expand_mul

    z, tau = Dummy(), Dummy(positive=True)
    instance = unchecked_instance(model, {name: Dummy(real=True) for name in parameter_names(model)})
    return not expand_mul(stated_cumulant(instance, z, tau) / tau).has(tau)


def stated_cumulant(model: Model, z: Expression, tau: Expression) -> Expression:
    """log E[exp(z·X)] at the maturity, in whichever of the two ways the model states it."""
    stated = called_at(tau, type(model).cumulant, model, z)
    return stated if takes_maturity(type(model).cumulant, 1) else tau * stated


def stated_strip(model: Model, tau: Expression) -> tuple[Any, Any]:
    ends: tuple[Any, Any] = called_at(tau, type(model).strip, model)
    return ends


def member_error(model: type[Parameters], member: str, error: Exception) -> InputError:
    """The error, on one line, for an exception in a member of a user's model. It names the member."""
    if isinstance(error, InputError):
        return InputError(f"{model.__name__}.{member} {error}")
    reason = " ".join(str(error).split())[:200]
    hint = ": it is called on SymPy's symbols, so use SymPy's functions and no `if`"
    on_symbols = isinstance(error, TypeError) and re.search("to float|truth value|ufunc", reason)
    return InputError(
        f"{model.__name__}.{member} raised {type(error).__name__}: {reason}{hint if on_symbols else ''}"
    )


def _conditions(model: type[Parameters], values: Mapping[str, Any]) -> dict[str, Any]:
    """The conditions of the domain at these values, which may be arrays."""
    try:
        return dict(unchecked_instance(model, values).domain().items())
    except Exception as error:
        reason = f"must map words to comparisons, also of arrays ({type(error).__name__}: {error})"
        raise member_error(model, "domain", InputError(reason)) from error


@lru_cache(maxsize=1024)
def parameter_names(model: type[Parameters]) -> tuple[str, ...]:
    """The names of a model's parameters, in order."""
    # An annotation without a value is meant as a parameter, but becomes one only in a dataclass.
    annotated = [name for name in inspect.get_annotations(model) if not hasattr(model, name)]
    if annotated and "__dataclass_fields__" not in vars(model):
        raise InputError(f"{model.__name__} needs the decorator @dataclass(frozen=True)")
    return tuple(parameter.name for parameter in fields(model))


def parameters_by_name(model: Parameters) -> dict[str, Any]:
    """The values of a model's parameters, by name.

    They are usually its `__dict__`. But a subclass may keep them in slots, or cache other things beside them.
    """
    given, names = model.__dict__, parameter_names(type(model))
    return given if len(given) == len(names) else {name: getattr(model, name) for name in names}


def unchecked_instance(model: type[_AnyModel], values: Mapping[str, Any]) -> _AnyModel:
    """An instance made without checking the domain, so that it can hold symbols or any numbers."""
    instance = object.__new__(model)
    for name, value in values.items():
        object.__setattr__(instance, name, value)
    return instance


_ROOT_DIGITS = 60
"""The decimal places to which `square_root` keeps the root of an exact number.

A parameter has to be a fraction, so the root must be rounded somewhere. The figure is arbitrary: twice the 30
digits that `verify` confirms by default.
"""


def checked_numbers(positive: Collection[str], **given: Any) -> list[Any]:
    """The arguments of a constructor such as `from_cgm`, in a common type.

    They are all floats if one is a float or an array, and otherwise all exact fractions. Those named in
    `positive` must be positive.
    """
    floats = {name: as_floats(name, value) for name, value in given.items()}
    for name in positive:
        if anywhere(floats[name] <= 0):
            raise InputError(f"need {name} > 0, but {name} = {np.nanmin(floats[name]):g}")
    if any(isinstance(value, float) or np.ndim(value) for value in given.values()):
        return list(floats.values())
    return [exact(name, value) for name, value in given.items()]


def square_root(number: Any) -> Any:
    """The square root of a float or an array, or that of a fraction as a fraction."""
    if not isinstance(number, Fraction):
        return number**0.5
    scale = number.denominator * 10**_ROOT_DIGITS
    return Fraction(math.isqrt(int(number * scale**2)), scale)
