"""The words and signs of LaTeX, as the tokens of plain text."""

import re

from mellin.runtime.errors import InputError

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|varepsilon|zeta|eta|theta|vartheta|iota|kappa|lambda|mu|nu|xi|pi|rho|"
    "varrho|sigma|tau|upsilon|phi|varphi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Upsilon|Phi|Psi|Omega|ell"
)
_SIGNS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("ge", "geq", "geqslant", "geqq"), ">="),
    **dict.fromkeys(("le", "leq", "leqslant", "leqq"), "<="),
    **dict.fromkeys(("ne", "neq"), "!="),
    **dict.fromkeys(("not", "lnot", "neg"), "not"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac"), "fraction"),
    "{": "{",
    "}": "}",
    "lbrace": "{",
    "rbrace": "}",
    "lbrack": "[",
    "rbrack": "]",
    "div": "/",
    "gt": ">",
    "lt": "<",
    "land": "and",
    "lor": "or",
    "%": "%",
    "in": "∈",
    "notin": "∉",
    "infty": "∞",
    "sqrt": "root",
    **dict.fromkeys("()[]", "$"),
}
_FUNCTIONS = ("max", "min", "ln", "log", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_HINTS = {
    **dict.fromkeys(("wedge", "vee"), r"it has two readings, so write \min, \max, \land or \lor"),
    **dict.fromkeys(("begin", "end"), "the only environment that is read is cases"),
    **dict.fromkeys(("text", "mathrm"), "it may hold one word"),
    "over": r"write \frac",
}
_UPRIGHT = r"\\(?:text(?:rm|it|normal|bf)?|math(?:rm|it|sf)|mbox|operatorname)\s*"
_INDEX = rf"{_UPRIGHT}\{{[A-Za-z0-9]+\}} | \\(?:{_GREEK}|max|min)(?![A-Za-z])"
_SUBSCRIPT = rf"_(?: {_INDEX} | \{{\s*(?:{_INDEX}|[A-Za-z0-9]+)\s*\}} )"
_PIECE = re.compile(
    rf"""(?P<space>~ | \\[,;:!\s] | \\(?:q?quad|(?:display|text)style|thinspace|enspace)(?![A-Za-z]))
    | (?P<indicator>\\(?:math(?:bbm?|bf|ds)|boldsymbol|bm|textbf)\s*(?:\{{\s*[1I]\s*\}}|[1I])(?:\s*_)?
        | 1_(?=\\))
    | (?P<begin>\\begin\s*\{{d?cases\}}) | (?P<close>\\end\s*\{{d?cases\}})
    | (?P<row>\\\\(?:\[[0-9.]+[a-z]{{2}}\])?) | (?P<column>&) | (?P<dollars>\$\$?) | (?P<stop>\.(?![0-9]))
    | (?: \\(?P<greek>{_GREEK})(?![A-Za-z])
        | {_UPRIGHT}\{{[\s~]*(?P<word>[A-Za-z][A-Za-z0-9]*|otherwise(?=[.,]))(?:(?<=otherwise)[.,])?[\s~]*\}}
      ) (?P<index>{_SUBSCRIPT} | _[0-9]+ | _[A-Za-z])?
    | (?P<letter>[A-Za-z])(?P<lowered>{_SUBSCRIPT})
    | (?P<size>\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])\s*)?
      (?: \\(?P<command>[A-Za-z]+|.) | (?(size)(?P<bracket>[()\[\]|])|(?!)) )""",
    re.VERBOSE,
)
_KINDS = {
    "begin": "cases",
    "close": "end of cases",
    "row": "\\\\",
    "column": "&",
    "dollars": "$",
    "stop": ".",
}
_ONE_NAME = re.compile(
    r"(?:[^\W\d_]|[A-Za-z][a-z]{2,})[0-9]*(?:_(?:\w|[0-9]+|[a-z]{3,}|\{\w+\}))?|if|in|or|pi|ln"
)
LOST_BACKSLASH = re.compile("(?:\times|\text(?={)|\theta|\frac|\right|\begin|\alpha|\beta)(?![a-z])")
"""What becomes of a command in a Python string that is not raw: the tab of \\times would pass for a space."""


def is_latex(text: str) -> bool:
    return "\\" in text or "$" in text


def piece(text: str, position: int) -> tuple[str, str, int] | None:
    """The kind, the word and the end of the token at a position, unless it is plain text."""
    match = _PIECE.match(text, position)
    return (*_meaning(match), match.end()) if match else None


def check_name(name: str) -> None:
    """LaTeX multiplies letters that touch, where plain text makes one name of them."""
    if not _ONE_NAME.fullmatch(name):
        raise InputError(r"ambiguous: space out a product of letters, or write one name in \mathrm{...}")


def _meaning(match: re.Match[str]) -> tuple[str, str]:
    if name := match["greek"] or match["word"] or match["letter"]:
        index = match["index"] or match["lowered"] or ""
        return "name", name + re.sub(rf"{_UPRIGHT}|[\\{{}}\s]", "", index)
    if command := match["command"]:
        return _command(command, match.group())
    kind = str(match.lastgroup)
    return match["bracket"] or _KINDS.get(kind, kind), match.group()


def _command(command: str, typed: str) -> tuple[str, str]:
    if command in _FUNCTIONS:
        return "function", command
    if command in _SIGNS:
        return _SIGNS[command], typed
    hint = f": {_HINTS[command]}" if command in _HINTS else ""
    raise InputError(f"this use of the LaTeX command \\{command.strip()} is not understood{hint}")
