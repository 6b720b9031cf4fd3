"""One formula, several arithmetics.

A function is *linked* by copying it with other objects behind the global names that it uses, and likewise
the functions that it calls. So each formula and each algorithm is written once, and runs on arrays, on
floats, in mpmath or through a compiler.
"""

from collections.abc import Callable, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any


class Linker:
    """Links functions against `names`, and passes each copy through `wrap`.

    `substitutes` are functions that take the place of others too, but are themselves linked first.
    """

    def __init__(
        self,
        names: Mapping[str, Any],
        wrap: Callable[[FunctionType], Any] = lambda function: function,
        substitutes: Mapping[str, Any] | None = None,
    ) -> None:
        self._names = names
        self._substitutes = substitutes or {}
        self._wrap = wrap
        self.linked: dict[FunctionType, Any] = {}

    def __call__(self, function: Any) -> Any:
        if function not in self.linked:
            scope = {"__name__": function.__module__, "__builtins__": function.__builtins__}
            # Listed before its globals are, since one of them may lead back to it.
            copy = self.linked[function] = FunctionType(function.__code__, scope, function.__name__)
            scope.update({name: self._resolve(name, function) for name in self._globals(function)})
            self.linked[function] = self._wrap(copy)
        return self.linked[function]

    def _globals(self, function: FunctionType) -> list[str]:
        return [n for n in _names_in(function.__code__) if n in self._names or n in function.__globals__]

    def _resolve(self, name: str, function: FunctionType) -> Any:
        if name in self._names:
            return self._names[name]
        value = self._substitutes.get(name, function.__globals__[name])
        return self(value) if isinstance(value, FunctionType) else value


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
