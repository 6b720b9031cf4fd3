r"""Breaks a line of LaTeX mathematics into rows that fit a page, which TeX does not do for a display.

A row ends between terms if it can, and else between factors. A factor that is too wide by itself is opened:
TeX cannot break within \left( … \right), a fraction, a root or an exponent, so those get plain brackets.

Widths are estimates, in points of Computer Modern at 10 points. They were read from its font tables and
rounded up, and the pages of the tests were then compiled.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

PAGE_WIDTH = 335
"""The width of a row. The text of LaTeX's `article` is 345 points wide, and the rest is for the estimates."""

CONTINUED = r"\qquad "
"""How a row starts that continues the one before."""

_TOKEN = re.compile(r"\\(?:left|right|Bigg?[lr])\\?.|\\[a-zA-Z]+|\\.|\d+|.", re.DOTALL)
_DIFFERENTIAL = re.compile(r"\\frac\{d.*\}\{2\\pi i\}")
_ARGUMENT_COUNTS = {r"\frac": 2, r"\sqrt": 1, **dict.fromkeys((r"\mathbb", r"\mathbf", r"\operatorname"), 1)}
_WORDS = r"\text", r"\mathrm", r"\mathtt"
_OPERATORS = {"+", "-", r"\times", r"\cdot", r"\wedge", r"\vee", r"\cup"}
_RELATIONS = {"=", "<", ">", ":", r"\leq", r"\geq", r"\neq", r"\notin", r"\approx"}
_FUNCTIONS = {
    r"\log",
    r"\exp",
    r"\sin",
    r"\cos",
    r"\tan",
    r"\cot",
    r"\max",
    r"\min",
    r"\tanh",
    r"\operatorname",
}
_SPACES = {" ": 0, r"\!": -1.7, r"\,": 1.7, "\\ ": 3.4, r"\quad": 10, r"\qquad": 20, r"\limits": 0}
_GLYPHS = {
    **dict.fromkeys("'!|.iljt", 3.6),
    **dict.fromkeys("()[],", 4.4),
    **dict.fromkeys(("m", "w", r"\infty", r"\int"), 10),
    **dict.fromkeys("MWNH", 10.8),
    **dict.fromkeys(_FUNCTIONS, 19),
}
_SMALL_LETTER, _CAPITAL, _DIGIT, _OPERATOR, _RELATION, _BRACKET, _SUM, _ROOT = (
    6,
    8.2,
    5,
    12.3,
    13.4,
    7,
    14.5,
    10,
)
_SCRIPT_SCALE, _CHARACTER = 0.8, 5.3


class _Atom(NamedTuple):
    """A symbol, a command with its `arguments` or a bracket with its contents, and its `scripts`."""

    head: str
    arguments: tuple[Sequence["_Atom"], ...]
    body: str
    scripts: tuple[Sequence["_Atom"], ...] = ()
    script_text: str = ""

    @property
    def text(self) -> str:
        return self.body + self.script_text


def broken_rows(latex: str) -> list[str]:
    """The rows of one line of mathematics. All but the first start with `CONTINUED`."""
    rows = _Rows()
    rows.add_sum(_parsed(latex))
    return [row.rstrip() for row in rows.texts]


def latex_width(latex: str) -> float:
    return _width(_parsed(latex))


def _parsed(latex: str) -> list[_Atom]:
    return _atoms_until(_TOKEN.findall(latex)[::-1], None)[0]


def _atoms_until(tokens: list[str], closing: str | None) -> tuple[list[_Atom], str]:
    """Take the atoms up to a closing token off the end of the list, and return them with that token."""
    atoms: list[_Atom] = []
    while tokens:
        if closing and (tokens[-1] == closing or (closing != "}" and tokens[-1][: len(closing)] == closing)):
            return atoms, tokens.pop()
        if tokens[-1] in "^_" and atoms:
            sign, script, last = tokens.pop(), _next_atom(tokens), atoms.pop()
            atoms.append(
                last._replace(
                    scripts=(*last.scripts, [script]), script_text=last.script_text + sign + script.text
                )
            )
        else:
            atoms.append(_next_atom(tokens))
    return atoms, ""


def _next_atom(tokens: list[str]) -> _Atom:
    head = tokens.pop()
    if head == "{" or head.startswith(r"\left"):
        inner, closing = _atoms_until(tokens, "}" if head == "{" else r"\right")
        return _Atom(head, (inner,), head + _joined(inner) + closing)
    option = ""
    while head == r"\sqrt" and tokens[-1] != "{":
        option += tokens.pop()
    groups = [_next_atom(tokens) for _ in range(1 if head in _WORDS else _ARGUMENT_COUNTS.get(head, 0))]
    return _Atom(head, tuple(group.arguments[0] for group in groups), head + option + _joined(groups))


def _joined(atoms: Sequence[_Atom]) -> str:
    return "".join(atom.text for atom in atoms)


def _width(atoms: Sequence[_Atom], in_script: bool = False) -> float:
    total = 0.0
    for atom in atoms:
        scripts = _SCRIPT_SCALE * max((_width(script, True) for script in atom.scripts), default=0)
        # The limits of a sum stand above and below it, and a thin space follows.
        is_sum = atom.head == r"\sum"
        total += max(_SUM, scripts) + 3.4 if is_sum else _width_of_body(atom, in_script) + scripts
    return total


def _width_of_body(atom: _Atom, in_script: bool) -> float:
    head = atom.head
    if head in _WORDS:
        # A document shows a letter that its fonts lack by its code, in eight characters.
        return _CHARACTER * sum(8 if ord(x) > 0x3FF else 1 for x in _joined(atom.arguments[0]))
    if atom.arguments:
        extra = (
            2 * _BRACKET + 1.7 if head.startswith(r"\left") else {r"\frac": 2.4, r"\sqrt": _ROOT}.get(head, 0)
        )
        return max(_width(argument, in_script) for argument in atom.arguments) + extra
    if head in _OPERATORS | _RELATIONS:
        # TeX leaves no space around them in a script.
        return 7.8 if in_script else _OPERATOR if head in _OPERATORS else _RELATION
    if head.isdigit():
        return _DIGIT * len(head)
    usual = _CAPITAL if head.lstrip("\\")[:1].isupper() else _SMALL_LETTER
    return (_SPACES | _GLYPHS).get(head, usual)


class _Rows:
    """Fills rows from left to right."""

    def __init__(self) -> None:
        self.texts, self._used = [""], 0.0

    def add_sum(self, atoms: Sequence[_Atom]) -> None:
        for number, term in enumerate(_terms(atoms)):
            # What follows an opening bracket or a relation stays with it.
            if not self._placed(term, lead="" if number else None):
                self._add_product(term, is_first=not number)

    def _add_product(self, atoms: Sequence[_Atom], is_first: bool) -> None:
        for number, factor in enumerate(_factors(atoms)):
            lead = r"\times " if number else "" if not is_first or self._used > PAGE_WIDTH / 2 else None
            if not self._placed(factor, lead):
                if lead is not None and self._used > PAGE_WIDTH / 2:
                    self._start_row(lead)
                for atom in factor:
                    self._add_opened(atom)

    def _placed(self, atoms: Sequence[_Atom], lead: str | None) -> bool:
        """Add the atoms whole to this row, or else, given a `lead`, to a new row that starts with it."""
        width = _width(atoms)
        if self._used + width > PAGE_WIDTH:
            if lead is None or latex_width(CONTINUED + lead) + width > PAGE_WIDTH:
                return False
            self._start_row(lead)
        self._write(_joined(atoms), width)
        return True

    def _add_opened(self, atom: _Atom) -> None:
        """Add an atom that may be too wide, in a form within which a row can end."""
        if self._placed([atom], lead=None):
            return
        if atom.head.startswith(r"\left"):
            left, right = atom.head.removeprefix(r"\left"), atom.body.rpartition(r"\right")[2]
            self._write(rf"\Bigl{left} ", _BRACKET)
            self.add_sum(atom.arguments[0])
            self._write(
                rf" \Bigr{right}{atom.script_text}",
                _BRACKET + _width([atom._replace(head=" ", arguments=())]),
            )
        elif _DIFFERENTIAL.fullmatch(atom.body):
            self._placed([atom], lead="")
        elif rewritten := _with_brackets(atom):
            self._add_product(_parsed(rewritten), is_first=True)
        else:
            self._write(atom.text, _width([atom]))

    def _start_row(self, lead: str) -> None:
        self.texts[-1] = self.texts[-1].rstrip().removesuffix(r"\,")
        self.texts.append(CONTINUED + lead)
        self._used = latex_width(CONTINUED + lead)

    def _write(self, text: str, width: float) -> None:
        self.texts[-1] += text
        self._used += width


def _with_brackets(atom: _Atom) -> str:
    """A fraction, a root, an exponential or an invisible group in brackets, or "" for any other atom."""

    def bracketed(atoms: Sequence[_Atom]) -> str:
        return rf"\left({_joined(atoms)}\right)"

    if atom.head == r"\frac" and not atom.scripts:
        above, below = atom.arguments
        numerator = (
            ""
            if _joined(above) == "1"
            else bracketed(above)
            if len(list(_terms(above))) > 1
            else _joined(above)
        )
        if numerator and _width(below) < PAGE_WIDTH * 0.7:
            return rf"\frac{{1}}{{{_joined(below)}}} {numerator}"
        return rf"{numerator} {bracketed(below)}^{{-1}}"
    if atom.body.startswith(r"\sqrt{") and not atom.scripts:
        return bracketed(atom.arguments[0]) + r"^{\frac{1}{2}}"
    if atom.text.startswith("e^{"):
        return r"\exp\!" + bracketed(atom.scripts[0][0].arguments[0])
    if atom.head == "{":
        return _joined(atom.arguments[0]).rstrip() + atom.script_text
    return ""


def _terms(atoms: Sequence[_Atom]) -> Iterator[Sequence[_Atom]]:
    """The atoms, cut before each sign of addition that follows an operand, and after each comma."""
    start, previous = 0, ""
    for place, atom in enumerate(atoms):
        if atom.head in _SPACES:
            continue
        is_sign = atom.head in ("+", "-", r"\wedge", r"\vee") and previous not in ("", *_RELATIONS)
        if is_sign or previous == "," or (atom.head in _RELATIONS - {"=", ":"} and previous):
            yield atoms[start:place]
            start = place
        previous = atom.head
    yield atoms[start:]


def _factors(atoms: Sequence[_Atom]) -> Iterator[Sequence[_Atom]]:
    """The atoms of one term, cut at each space between two operands."""
    start, previous, is_spaced = 0, "", False
    takes_operand = {"", r"\sum", r"\int", r"\Biggl[", *_OPERATORS, *_RELATIONS, *_FUNCTIONS}
    for place, atom in enumerate(atoms):
        if atom.head in _SPACES:
            is_spaced = is_spaced or atom.head in (" ", r"\,")
            continue
        if (
            is_spaced
            and not _DIFFERENTIAL.fullmatch(atom.body)
            and previous not in takes_operand
            and atom.head not in {r"\Biggr]", *_OPERATORS, *_RELATIONS}
        ):
            yield atoms[start:place]
            start = place
        previous, is_spaced = atom.head, False
    yield atoms[start:]
