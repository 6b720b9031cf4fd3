"""SymPy's printers, adapted to write one expression of a formula as a paper would, as text or as LaTeX.

SymPy prints an object of the class `Name` by the method `_print_Name`.
"""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set, tex_greek_dictionary
from sympy.printing.precedence import PRECEDENCE

from mellin.engine.display.paragraphs import text_in_math
from mellin.engine.display.typesetting import LatexTypesetter, UnicodeTypesetter
from payoffs.derivation.notation import Call, LineIntegral, Notation, with_greek_spelled
from payoffs.language.payoff_printer import PayoffPrinter, price_on_left

_SIGN_WORDS = {"plus": "+", "minus": "-"}  # For LaTeX, as in the subscript of C_plus.
_RELATIONS = {">=": "≥", "<=": "≤", "==": "=", "!=": "≠"}
_WORD = r"\\(?:mathrm|mathtt|text)\{(?!K\}|Hh\})"
_BESIDE_A_WORD = re.compile(rf"({_WORD}[^{{}}]*\}}(?= [\w\\][^,])|[\w}})!](?= {_WORD})) ")
_UNDERSCORE = r"\_"
_PRIMES = "", "′", "″", "‴"  # Higher derivatives are numbered.


class Root(sympy.Function):
    """A square root that is only printed. SymPy would split its own into one root for each factor."""


class ReadingOrder:
    """Makes a printer order the terms of a sum by `_reading_rank`, and start with one that is added."""

    def _as_ordered_terms(self, total: sympy.Expr, order: Any = None) -> list[sympy.Expr]:
        terms = sorted(total.args, key=_reading_rank)
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]


class _FormulaPrinter(ReadingOrder, ABC):
    """What text and LaTeX share. The class attributes are their signs, or templates for `str.format`."""

    _print: Any
    _times: str
    _prime: str
    _gamma: str
    _root: str
    _indicator: str
    _function_names: ClassVar[Mapping[str, str]] = {}

    def __init__(self, notation: Notation) -> None:
        super().__init__()
        self.notation = notation

    def _print_gamma(self, gamma: sympy.Expr, exp: str | None = None) -> str:
        return self._applied(self._gamma, self._argument(gamma.args[0]), exp)

    def _print_Normal(self, normal: sympy.Expr, exp: str | None = None) -> str:
        order, d = normal.args
        name = self._print(self.notation.normal) + self._prime * int(order)
        return self._applied(name, self._print(d), exp)

    def _print_Call(self, call: sympy.Expr, exp: str | None = None) -> str:
        name, *arguments = map(self._print, call.args)
        return self._applied(name, ", ".join(arguments), exp)

    def _print_FunctionName(self, call: sympy.Expr) -> str:
        return self._function_names.get(call.args[0].name, str(call.args[0].name))

    def _print_Float(self, number: sympy.Float) -> str:
        """A formula is exact, so this is a round figure in a remark."""
        return f"{float(f'{float(number):.4g}'):g}"

    def _print_Root(self, root: sympy.Expr) -> str:
        return self._root.format(self._print(root.args[0]))

    def _print_Piecewise(self, pieces: sympy.Piecewise) -> str:
        if [value for value, _ in pieces.args] == [1, 0]:
            return self._indicator.format(self._print(pieces.args[0].cond))
        return str(super()._print_Piecewise(pieces))  # type: ignore[misc]

    def _print_Not(self, negation: sympy.Not) -> str:
        if isinstance(negation.args[0], sympy.Contains):
            return self._not_in(*negation.args[0].args)
        return str(self._print(negation.to_nnf()))

    def _print_Mul(self, product: sympy.Expr) -> str:
        """An integral stands after the whole of its coefficient, and never above a denominator."""
        front, line = product.as_independent(LineIntegral, as_Add=False)
        if isinstance(line, LineIntegral) and sympy.fraction(front, exact=True)[1] != 1:
            return f"{self._print(front)}{self._times}{self._print(line)}"
        return str(super()._print_Mul(_under_one_root(product)))  # type: ignore[misc]

    def _argument(self, total: sympy.Expr) -> str:
        """An argument or an exponent, with like denominators joined: (n + 1)/2, not n/2 + 1/2."""
        numerators: dict[sympy.Expr, list[sympy.Expr]] = {}
        for term in self._as_ordered_terms(total) if total.is_Add else [total]:
            above, below = term.as_numer_denom()
            numerators.setdefault(below, []).append(above)
        if all(below == 1 or len(above) == 1 for below, above in numerators.items()):
            return str(self._print(total))
        pieces = [self._quotient(sympy.Add(*above), below) for below, above in numerators.items()]
        return " + ".join(sorted(pieces, key=lambda piece: piece.startswith("-"))).replace("+ -", "- ")

    def _quotient(self, above: sympy.Expr, below: sympy.Expr) -> str:
        if below == 1 or not above.is_Add:
            return str(self._print(above / below))
        return self._fraction(above, below)

    @abstractmethod
    def _fraction(self, above: sympy.Expr, below: sympy.Expr) -> str:
        """A sum over a denominator, which SymPy would divide term by term."""

    @abstractmethod
    def _applied(self, name: str, arguments: str, exp: str | None) -> str:
        """A function of its arguments. SymPy's LaTeX printer passes the exponent of a function as `exp`."""

    @abstractmethod
    def _not_in(self, number: sympy.Expr, numbers: sympy.Set) -> str: ...


class FormulaTextPrinter(_FormulaPrinter, PayoffPrinter):
    """Plain text, with Greek letters except in the names that the user typed."""

    _times, _prime, _gamma, _root, _indicator = " * ", "′", "Γ", "sqrt({})", "1{{{}}}"

    def doprint(self, expression: Any) -> str:
        return str(super().doprint(expression)).replace("**", "^").replace("*", "·")

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name, typed = self.notation.printed_name(symbol), self.notation.typed_names
        in_greek = re.sub("[A-Za-z]+", lambda word: _greek(word.group()), name)
        return name if symbol.name in typed or in_greek in typed else in_greek

    _print_Dummy = _print_Symbol

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "π"

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        if power.exp.is_Add:
            return f"{self.parenthesize(power.base, PRECEDENCE['Pow'])}^({self._argument(power.exp)})"
        return str(super()._print_Pow(power, rational))

    def _print_factorial(self, factorial: sympy.Expr) -> str:
        return f"{self.parenthesize(factorial.args[0], PRECEDENCE['Pow'])}!"

    def _print_besselk(self, bessel: sympy.Expr) -> str:
        return f"besselk({self._argument(bessel.order)}, {self._print(bessel.argument)})"

    def _print_lowergamma(self, call: sympy.Expr) -> str:
        order, argument = call.args
        return f"{type(call).__name__}({self._argument(order)}, {self._print(argument)})"

    _print_Hh = _print_lowergamma

    def _print_Abs(self, modulus: sympy.Expr) -> str:
        return f"|{self._print(modulus.args[0])}|"

    def _print_re(self, real_part: sympy.Expr) -> str:
        return f"Re({self._print(real_part.args[0])})"

    def _print_Cumulant(self, cumulant: sympy.Expr) -> str:
        order, at = cumulant.args
        primes = _PRIMES[order] if order < len(_PRIMES) else f"^({order})"
        return f"{self._print(self.notation.cumulant)}{primes}({self._print(at)})"

    def _print_LineIntegral(self, line: sympy.Expr) -> str:
        integrand, z, c = map(self._print, line.args)
        return f"∫_{{Re {z} = {c}}} {integrand} d{z}/(2πi)"

    def _print_Sum(self, total: sympy.Sum) -> str:
        term = self.parenthesize(total.function, PRECEDENCE["Mul"], strict=True)
        return f"{UnicodeTypesetter(self).sum_signs(total.limits)} {term}"

    def parenthesize(self, item: sympy.Basic, level: int, strict: bool = False) -> str:
        """A summation sign covers the rest of its term, so a sum has brackets as a factor."""
        is_factor = isinstance(item, sympy.Sum) and level > PRECEDENCE["Add"]
        return f"({self._print(item)})" if is_factor else str(super().parenthesize(item, level, strict))

    def _print_Expectation(self, mean: sympy.Expr) -> str:
        return f"E[{self._print(mean.args[0])}]"

    def _print_BarnesIntegral(self, integral: sympy.Expr) -> str:
        integrand, *variables = map(self._print, integral.args)
        return f"{'∫' * len(variables)} {integrand} {' '.join(f'd{s}/(2πi)' for s in variables)}"

    def _print_IntegralOver(self, integral: sympy.Expr) -> str:
        integrand, x, start, end = map(self._print, integral.args)
        limits = f"{x} > {start}" if integral.args[-1] is sympy.oo else f"{start} < {x} < {end}"
        return f"∫ {integrand} d{x} over {limits}"

    def _print_Integral(self, integral: sympy.Integral) -> str:
        ((variable, start, end),) = integral.limits
        term = self.parenthesize(integral.function, PRECEDENCE["Mul"], strict=True)
        return f"(∫_{start}^{end} {term} d{self._print(variable)})"

    def _print_Relational(self, relation: sympy.Rel) -> str:
        relation = price_on_left(relation)
        sign = _RELATIONS.get(relation.rel_op, relation.rel_op)
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _fraction(self, above: sympy.Expr, below: sympy.Expr) -> str:
        return f"({self._print(above)})/{self.parenthesize(below, PRECEDENCE['Mul'])}"

    def _applied(self, name: str, arguments: str, exp: str | None) -> str:
        return f"{name}({arguments})"

    def _not_in(self, number: sympy.Expr, numbers: sympy.Set) -> str:
        return f"{self._print(number)} is not {'an integer' if numbers is sympy.S.Integers else '0, 1, 2, …'}"


class FormulaLatexPrinter(_FormulaPrinter, LatexPrinter):
    """LaTeX that needs amsmath and amssymb only."""

    _times, _prime, _gamma, _root = " ", "'", r"\Gamma", r"\sqrt{{{}}}"
    _indicator = r"\mathbf{{1}}_{{\{{{}\}}}}"
    _function_names: ClassVar = {"lowergamma": r"\gamma", "polygamma": r"\Psi", "Hh": r"\mathrm{Hh}"}

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        name = self.notation.printed_name(symbol)
        if name in self.notation.ambiguous_names or "" in name.split("_"):
            return (
                rf"\mathtt{{{name.replace('_', _UNDERSCORE)}}}"
                if name.isascii()
                else text_in_math(f"`{name}'")
            )
        name = re.sub(r"^([^\W\d_]+)(\d+)('*)$", r"\1\3_\2", name)
        stem, *subscripts = (
            _latex_word(word.rstrip("'")) + "'" * word.count("'") for word in name.split("_")
        )
        return f"{stem}_{{{','.join(subscripts)}}}" if any(subscripts) else stem

    def _print_Mul(self, product: sympy.Expr) -> str:
        """A name that is a word has a thin space on either side, so that it does not run into the next."""
        return _BESIDE_A_WORD.sub(r"\1 \\, ", super()._print_Mul(product))

    def _print_Pow(self, power: sympy.Pow) -> str:
        if not power.exp.is_Add or power.base.is_Function:
            return str(super()._print_Pow(power))
        base = self.parenthesize(power.base, PRECEDENCE["Pow"])
        # SymPy puts a dot between two numbers only if it sees the digits: 3·2ⁿ must not read as 32ⁿ.
        return f"{base if base.isdigit() else f'{{{base}}}'}^{{{self._argument(power.exp)}}}"

    def _print_besselk(self, bessel: sympy.Expr, exp: str | None = None) -> str:
        name = rf"\mathrm{{K}}_{{{self._argument(bessel.order)}}}"
        return self._applied(name, self._print(bessel.argument), exp)

    def _print_lowergamma(self, call: sympy.Expr, exp: str | None = None) -> str:
        order, argument = call.args
        return self._applied(r"\gamma", f"{self._argument(order)}, {self._print(argument)}", exp)

    def _print_polygamma(self, call: sympy.Expr, exp: str | None = None) -> str:
        order, argument = call.args
        return self._applied(rf"{{\Psi}}^{{({order})}}" if order else r"\Psi", self._argument(argument), exp)

    def _print_EulerGamma(self, _: sympy.Expr) -> str:
        return r"\gamma_{\mathrm{E}}"

    def _print_AppliedUndef(self, call: sympy.Expr, exp: str | None = None) -> str:
        return self._applied(self._print(sympy.Symbol(call.name)), self._print(call.args[0]), exp)

    def _print_re(self, real_part: sympy.Expr, exp: str | None = None) -> str:
        return self._applied(r"\operatorname{Re}", self._print(real_part.args[0]), exp)

    def _print_Sum(self, total: sympy.Sum) -> str:
        latex = LatexTypesetter(self)
        return f"{latex.sum_signs(total.limits)} {latex.factor(total.function)}"

    def _print_Expectation(self, mean: sympy.Expr) -> str:
        return rf"\mathbb{{E}}\!\left[{self._print(mean.args[0])}\right]"

    def _print_BarnesIntegral(self, integral: sympy.Expr) -> str:
        integrand, *variables = map(self._print, integral.args)
        measure = "".join(rf" \, \frac{{d{s}}}{{2\pi i}}" for s in variables)
        return r"\int " * len(variables) + integrand + measure

    def _print_IntegralOver(self, integral: sympy.Expr) -> str:
        integrand, x, start, end = map(self._print, integral.args)
        return rf"\int_{{{start}}}^{{{end}}} {integrand} \, d{x}"

    def _print_Hh(self, hh: sympy.Expr, exp: str | None = None) -> str:
        order, argument = hh.args
        return self._applied(rf"\mathrm{{Hh}}_{{{self._argument(order)}}}", self._print(argument), exp)

    def _print_Cumulant(self, cumulant: sympy.Expr, exp: str | None = None) -> str:
        order, at = cumulant.args
        primes = "'" * int(order) if order < len(_PRIMES) else f"^{{({order})}}"
        return self._applied(f"{{{self._print(self.notation.cumulant)}}}{primes}", self._print(at), exp)

    def _print_LineIntegral(self, line: sympy.Expr) -> str:
        integrand, z, c = map(self._print, line.args)
        return rf"\int_{{{c} - i\infty}}^{{{c} + i\infty}} {integrand} \, \frac{{d{z}}}{{2\pi i}}"

    def _needs_mul_brackets(self, factor: sympy.Expr, first: bool = False, last: bool = False) -> bool:
        """An indicator needs no brackets in a product."""
        return not factor.is_Piecewise and bool(super()._needs_mul_brackets(factor, first, last))

    def _fraction(self, above: sympy.Expr, below: sympy.Expr) -> str:
        return rf"\frac{{{self._print(above)}}}{{{self._print(below)}}}"

    def _applied(self, name: str, arguments: str, exp: str | None) -> str:
        return rf"{name}\!\left({arguments}\right)" + (f"^{{{exp}}}" if exp else "")

    def _not_in(self, number: sympy.Expr, numbers: sympy.Set) -> str:
        return rf"{self._print(number)} \notin {self._print(numbers)}"


def _reading_rank(term: sympy.Expr) -> tuple[Any, ...]:
    """The order is: logarithms, terms that are added, terms that are subtracted, a number, and series."""
    rest = term.as_coeff_Mul()[1]
    names = sorted(symbol.name for symbol in rest.free_symbols)
    is_log = isinstance(rest, sympy.log)
    is_series, is_subtracted = term.has(Call, LineIntegral), term.could_extract_minus_sign()
    return is_series, term.is_number, not is_log, is_subtracted, names, str(rest)


def _under_one_root(product: sympy.Expr) -> sympy.Expr:
    """A product with its square roots joined: σ·sqrt(ν/2), not sqrt(2)·sqrt(ν)·σ/2."""
    roots = [
        f for f in product.args if f.is_Pow and f.exp in (sympy.S.Half, -sympy.S.Half) and f.base.is_positive
    ]
    number, rest = (product / sympy.Mul(*roots)).as_coeff_Mul(rational=True)
    radicand = sympy.Mul(*(root**2 for root in roots))
    inner = radicand.as_coeff_Mul()[0]
    # SymPy writes 1/sqrt(2) as sqrt(2)/2. This moves such a denominator back under the root.
    if inner != 1 and number.q % inner == 0:
        number, radicand = number * inner, radicand / inner**2
    elif len(roots) < 2:
        return product
    above, below = radicand.as_numer_denom()
    return number * rest * (1 / Root(below) if above == 1 else Root(radicand))


def _greek(word: str) -> str:
    """The Greek letter that a word names, or else the word. Unicode spells λ without the b."""
    if word.lower() not in greek_letters_set:
        return word
    case = "SMALL" if word.islower() else "CAPITAL"
    return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")


def latex_of_letter(character: str) -> str | None:
    """The LaTeX of a Greek letter, or None for any other character."""
    word = _latex_word(character)
    return None if word.startswith(r"\text") else word


def _latex_word(word: str) -> str:
    """The stem or one subscript of a name: a sign, a Greek letter, one letter or number, or upright text."""
    if word in _SIGN_WORDS:
        return _SIGN_WORDS[word]
    name = with_greek_spelled(word) if len(word) == 1 else word
    if name in tex_greek_dictionary:
        return str(tex_greek_dictionary[name])
    if name in greek_letters_set:
        return f"\\{name}"
    if name.isascii():
        return name if len(name) <= 1 or name.isdigit() else rf"\mathrm{{{name}}}"
    return rf"\text{{{name}}}"
