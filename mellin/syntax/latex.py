"""Reads the commands and symbols of LaTeX as the tokens of plain text."""

import re

from mellin.runtime.errors import InputError

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|varepsilon|zeta|eta|theta|vartheta|iota|kappa|lambda|mu|nu|xi|pi|rho|"
    "varrho|sigma|tau|upsilon|phi|varphi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Upsilon|Phi|Psi|Omega|ell"
)

_SYMBOL_KINDS = {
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
    **dict.fromkeys("()[]", "$"),  # \( and \[ delimit a formula, as $ does.
}
"""The kind of token that each command for an operator, a bracket or a construct becomes."""

_FUNCTIONS = ("max", "min", "ln", "log", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")
"""The commands that are functions, whose argument may follow without brackets."""

_HINTS = {
    **dict.fromkeys(("wedge", "vee"), r"it has two readings, so write \min, \max, \land or \lor"),
    **dict.fromkeys(("begin", "end"), "the only environment that is read is cases"),
    **dict.fromkeys(("text", "mathrm"), "it may hold one word"),
    "over": r"write \frac",
}
"""Advice for the commands that are common but refused."""

_UPRIGHT = r"\\(?:text(?:rm|it|normal|bf)?|math(?:rm|it|sf)|mbox|operatorname)\s*"
r"""The pattern of the commands that set a word upright, such as \text and \mathrm."""

_SUBSCRIPT_COMMAND = rf"{_UPRIGHT}\{{[A-Za-z0-9]+\}} | \\(?:{_GREEK}|max|min)(?![A-Za-z])"
_SUBSCRIPT = rf"_(?: {_SUBSCRIPT_COMMAND} | \{{\s*(?:{_SUBSCRIPT_COMMAND}|[A-Za-z0-9]+)\s*\}} )"

_TOKEN = re.compile(
    rf"""(?P<space>~ | \\[,;:!\s] | \\(?:q?quad|(?:display|text)style|thinspace|enspace)(?![A-Za-z]))
    # A bold or blackboard 1 or I, with its underscore.
    | (?P<indicator>\\(?:math(?:bbm?|bf|ds)|boldsymbol|bm|textbf)\s*(?:\{{\s*[1I]\s*\}}|[1I])(?:\s*_)?
        | 1_(?=\\))
    # The ends of cases, of their rows and columns, and of the whole formula.
    | (?P<begin>\\begin\s*\{{d?cases\}}) | (?P<close>\\end\s*\{{d?cases\}})
    | (?P<row>\\\\(?:\[[0-9.]+[a-z]{{2}}\])?) | (?P<column>&) | (?P<dollars>\$\$?) | (?P<stop>\.(?![0-9]))
    # A name: a Greek letter or an upright word with any subscript, or a letter with a subscript of LaTeX.
    | (?: \\(?P<greek>{_GREEK})(?![A-Za-z])
        | {_UPRIGHT}\{{[\s~]*(?P<word>[A-Za-z][A-Za-z0-9]*|otherwise(?=[.,]))(?:(?<=otherwise)[.,])?[\s~]*\}}
      ) (?P<subscript>{_SUBSCRIPT} | _[0-9]+ | _[A-Za-z])?
    | (?P<letter>[A-Za-z])(?P<letter_subscript>{_SUBSCRIPT})
    # Any other command, or a bracket that has a size before it.
    | (?P<size>\\(?:left|right|[bB]igg?[lr]?)(?![A-Za-z])\s*)?
      (?: \\(?P<command>[A-Za-z]+|.) | (?(size)(?P<bracket>[()\[\]|])|(?!)) )""",
    re.VERBOSE,
)
"""One token that only LaTeX has. Whatever this does not match is read as plain text."""

_GROUP_KINDS = {
    "begin": "cases",
    "close": "end of cases",
    "row": "\\\\",
    "column": "&",
    "dollars": "$",
    "stop": ".",
}
"""The kind of token for each group of `_TOKEN` whose name is not the kind itself."""

_ONE_NAME = re.compile(
    r"(?:[^\W\d_]|[A-Za-z][a-z]{2,})[0-9]*(?:_(?:\w|[0-9]+|[a-z]{3,}|\{\w+\}))?|if|in|or|pi|ln"
)
"""The names that LaTeX may have as bare letters: one letter, or a word of three or more, with any digits and
subscript. Two letters are most likely a product, unless they are a keyword."""

LOST_BACKSLASH = re.compile("(?:\times|\text(?={)|\theta|\frac|\right|\begin|\alpha|\beta)(?![a-z])")
r"""What becomes of a command in a Python string that is not raw: the \t of \times is then a tab, which would
be read as a space. This pattern is itself not raw, on purpose."""


def is_latex(text: str) -> bool:
    return "\\" in text or "$" in text


def token_at(text: str, position: int) -> tuple[str, str, int] | None:
    """The kind, the text and the end of the token at a position, unless it is plain text."""
    match = _TOKEN.match(text, position)
    return (*_kind_and_word(match), match.end()) if match else None


def check_name(name: str) -> None:
    """Refuse a name such as NS_T, which is a product in LaTeX and one name in plain text."""
    if not _ONE_NAME.fullmatch(name):
        raise InputError(r"ambiguous: space out a product of letters, or write one name in \mathrm{...}")


def _kind_and_word(match: re.Match[str]) -> tuple[str, str]:
    if name := match["greek"] or match["word"] or match["letter"]:
        subscript = match["subscript"] or match["letter_subscript"] or ""
        return "name", name + re.sub(rf"{_UPRIGHT}|[\\{{}}\s]", "", subscript)
    if command := match["command"]:
        return _command_token(command, match.group())
    kind = str(match.lastgroup)
    return match["bracket"] or _GROUP_KINDS.get(kind, kind), match.group()


def _command_token(command: str, typed: str) -> tuple[str, str]:
    """The kind and the text of the token for a command. One that is not known is refused."""
    if command in _FUNCTIONS:
        return "function", command
    if command in _SYMBOL_KINDS:
        return _SYMBOL_KINDS[command], typed
    hint = f": {_HINTS[command]}" if command in _HINTS else ""
    raise InputError(f"this use of the LaTeX command \\{command.strip()} is not understood{hint}")
