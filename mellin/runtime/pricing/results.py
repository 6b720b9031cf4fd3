"""The Greeks as a user gets them."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from mellin.runtime.functions import Number
from mellin.runtime.pricing.greeks import FIXED_NAMES


class Greeks(dict[str, Any]):
    """The value and its derivatives, by name. It cannot be changed.

    It is a dictionary because pandas takes any other mapping for a list of its keys.
    """

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise TypeError("the Greeks cannot be changed: copy them with dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Greeks, (dict(self),)

    def __repr__(self) -> str:
        return f"Greeks({dict(self)})"


def greeks_of(
    parameters: Sequence[str], outputs: Sequence[Number], per_spot: Callable[..., Number]
) -> Greeks:
    """From the outputs of a kernel, in which delta and gamma are still multiplied by powers of the spot."""
    value, delta, gamma, *others = outputs
    names = [*FIXED_NAMES, *(f"d_{name}" for name in parameters)]
    return Greeks(zip(names, [value, per_spot(delta), per_spot(per_spot(gamma)), *others], strict=True))
