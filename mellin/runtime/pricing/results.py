"""The Greeks as a user gets them."""

from typing import Any, NoReturn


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
