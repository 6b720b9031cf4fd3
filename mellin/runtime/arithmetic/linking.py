"""The linker, which runs one Python function in several arithmetics.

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
more precision than a float, where it would round a number to 16 digits unnoticed.
"""

import builtins
import dis
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

AnyFunction = TypeVar("AnyFunction", bound=Callable[..., Any])

_MAY_USE_FLOATS: set[Callable[..., Any]] = set()


class LinkError(TypeError):
    """A function breaks a rule of linking."""


def may_use_floats(function: AnyFunction) -> AnyFunction:
    """Mark a function whose result only steers a computation, so that a float is enough in any arithmetic."""
    _MAY_USE_FLOATS.add(function)
    return function


class Linker:
    """Links functions against `names`, and passes each copy through `wrap`.

    A global that is in `names` is replaced by that object as it stands. Any other that is a Python function
    is linked in turn, or else the function of that name in `substitutes` is. `float64` says that the
    arithmetic is that of NumPy and `math`, whose functions may then be used freely.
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
                scope[name] = self._linked_global(
                    self._substitutes.get(name, function.__globals__[name]), name, function
                )
        copy.__defaults__ = function.__defaults__ and tuple(
            self._linked_default(x, function) for x in function.__defaults__
        )
        copy.__kwdefaults__ = function.__kwdefaults__ and {
            keyword: self._linked_default(x, function) for keyword, x in function.__kwdefaults__.items()
        }
        self.linked[function] = self._wrap(copy)

    def _linked_default(self, value: Any, owner: FunctionType) -> Any:
        """A default argument, linked. The name by which it was written is lost, so its `__name__` is used."""
        name = getattr(value, "__name__", "")
        return self._names[name] if name in self._names else self._linked_global(value, name, owner)

    def _linked_global(self, value: Any, name: str, owner: FunctionType) -> Any:
        if isinstance(value, FunctionType):
            return self(value)
        if _computes_in_floats(value) and not (self._float64 or owner in _MAY_USE_FLOATS):
            raise LinkError(f"{owner.__qualname__} reaches {name}, which this arithmetic does not replace")
        return value


def _computes_in_floats(value: Any) -> bool:
    """Whether it is a function of NumPy or `math`, or a module, through which one might be reached."""
    package = str(getattr(value, "__module__", "")).partition(".")[0]
    return isinstance(value, ModuleType | np.ufunc) or (
        callable(value) and package in ("math", "cmath", "numpy")
    )


# Reading bytecode is slow, and each function is linked many times.
@lru_cache(maxsize=4096)
def _global_names(code: CodeType) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_loaded_globals(code)))


def _loaded_globals(code: CodeType) -> Iterator[str]:
    """The global names that the code loads, also within the functions and comprehensions inside it."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            raise LinkError(f"{code.co_qualname} imports {instruction.argval}")
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _loaded_globals(constant)
