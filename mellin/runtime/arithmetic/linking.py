"""One formula, several arithmetics.

A function is *linked* by copying it with other objects behind the global names that it uses, and likewise
the functions that it calls. So each formula and each algorithm is written once, and runs on arrays, on
floats, in mpmath or through a compiler.

The rules for a function that is to be linked:

1. It calls the functions of its arithmetic by their bare names: `exp(x)`, and never `np.exp(x)`.
2. It takes nothing from an enclosing function, and imports nothing, since such names cannot be replaced.
3. It may have default arguments. One that is a function is linked too.
4. If it only counts terms or chooses a step, it may compute in floats with `math`, and is marked
`may_use_floats`.

A breach of the second rule always raises `LinkError`. A breach of the first does so in an arithmetic of
more precision than a float, where it would round a number to 16 digits without a word.
"""

import builtins
import dis
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

AnyFunction = TypeVar("AnyFunction", bound=Callable[..., Any])

_IN_FLOATS: set[Callable[..., Any]] = set()


class LinkError(TypeError):
    """A function breaks a rule of linking."""


def may_use_floats(function: AnyFunction) -> AnyFunction:
    """Mark a function whose result only steers a computation, so that a float is enough in any arithmetic."""
    _IN_FLOATS.add(function)
    return function


class Linker:
    """Links functions against `names`, and passes each copy through `wrap`.

    `substitutes` are functions that take the place of others too, but are themselves linked first.
    `float64` says that the arithmetic is that of NumPy and `math`, whose functions may then be reached
    freely.
    """

    def __init__(
        self,
        names: Mapping[str, Any],
        wrap: Callable[[FunctionType], Any] = lambda function: function,
        substitutes: Mapping[str, Any] | None = None,
        *,
        float64: bool = False,
    ) -> None:
        self._names, self._substitutes = names, substitutes or {}
        self._wrap, self._float64 = wrap, float64
        self.linked: dict[FunctionType, Any] = {}

    def __call__(self, function: Any) -> Any:
        if function not in self.linked:
            try:
                self._link(function)
            except LinkError:
                self.linked.pop(function, None)
                raise
        return self.linked[function]

    def _link(self, function: FunctionType) -> None:
        if function.__closure__:
            taken = ", ".join(function.__code__.co_freevars)
            raise LinkError(f"{function.__qualname__} takes {taken} from an enclosing function")
        scope: dict[str, Any] = {"__name__": function.__module__, "__builtins__": builtins}
        # The copy is listed before its globals are linked, since one of them may lead back to it.
        copy = self.linked[function] = FunctionType(function.__code__, scope, function.__name__)
        for name in _global_names(function.__code__):
            if name in self._names:
                scope[name] = self._names[name]
            elif name in function.__globals__:
                scope[name] = self._linked(
                    self._substitutes.get(name, function.__globals__[name]), name, function
                )
        copy.__defaults__ = function.__defaults__ and tuple(
            self._default(x, function) for x in function.__defaults__
        )
        copy.__kwdefaults__ = function.__kwdefaults__ and {
            keyword: self._default(x, function) for keyword, x in function.__kwdefaults__.items()
        }
        self.linked[function] = self._wrap(copy)

    def _default(self, value: Any, owner: FunctionType) -> Any:
        """A default has lost the name by which it was written, so a function goes by its own."""
        name = getattr(value, "__name__", "")
        return self._names[name] if name in self._names else self._linked(value, name, owner)

    def _linked(self, value: Any, name: str, owner: FunctionType) -> Any:
        if isinstance(value, FunctionType):
            return self(value)
        if _computes_in_floats(value) and not (self._float64 or owner in _IN_FLOATS):
            raise LinkError(f"{owner.__qualname__} reaches {name}, which this arithmetic does not replace")
        return value


def _computes_in_floats(value: Any) -> bool:
    home = str(getattr(value, "__module__", "")).partition(".")[0]
    return isinstance(value, ModuleType | np.ufunc) or (
        callable(value) and home in ("math", "cmath", "numpy")
    )


@lru_cache(maxsize=4096)
def _global_names(code: CodeType) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_loaded(code)))


def _loaded(code: CodeType) -> Iterator[str]:
    """The global names that the code loads, also within the functions and comprehensions inside it."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            raise LinkError(f"{code.co_qualname} imports {instruction.argval}")
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _loaded(constant)
