"""The names of NumPy and of Python's math module, as the tokens of plain text."""

from mellin.runtime.errors import InputError

QUALIFIED = r"(?:np|numpy|math)\.[A-Za-z_][A-Za-z0-9_]*"

_ALIKE = ("maximum", "minimum", "where", "clip", "abs", "sign", "sqrt", "exp", "log", "log2", "log10", "pow")
_SPECIAL = ("gamma", "factorial", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
_LIBRARY_FUNCTIONS = {
    **{name: name for name in _ALIKE + _SPECIAL},
    "fmax": "maximum",
    "fmin": "minimum",
    "fabs": "abs",
    "absolute": "abs",
    "power": "pow",
    "logical_and": "AND",
    "logical_or": "OR",
    "logical_not": "NOT",
}
_CONSTANTS = {"pi": "name", "e": "euler", "inf": "∞"}
_REDUCTIONS = {"max": "maximum", "amax": "maximum", "min": "minimum", "amin": "minimum"}


def member(qualified: str) -> tuple[str, str]:
    """The kind and the word of the token for a name such as np.maximum."""
    name = qualified.partition(".")[2]
    if name in _LIBRARY_FUNCTIONS:
        return "function", _LIBRARY_FUNCTIONS[name]
    if name in _CONSTANTS:
        return _CONSTANTS[name], name
    if name in _REDUCTIONS:
        raise InputError(f"{qualified} runs along an axis: write np.{_REDUCTIONS[name]}")
    raise InputError(f"{qualified[:40]} is not understood")
