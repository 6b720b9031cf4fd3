"""The printed text and the printed LaTeX of mathematics, each turned into the same tokens.

A token is a number, a name with its Greek letters spelled out, or a sign. A rule pairs a pattern with the
tokens that stand for it, and the first rule that matches applies. `@` joins a function to its arguments.
"""

import math
import re
import unicodedata


class Unreadable(Exception):
    """The print is not understood, or does not say what its value is."""


_NAME = r"[^\W\d][\w']*"
_TWO_PI_I = f"{2 * math.pi}j"

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
).replace(" ", "|")
_LETTER = rf"\\(?i:{_GREEK})(?![a-z])|\\mathrm\{{\w+\}}|[A-Za-z]"
_SUBSCRIPT = rf"(?:{_LETTER}|\d+|[-+])'*"
_LATEX_NAME = rf"(?:{_LETTER})'*(?:_\{{{_SUBSCRIPT}(?:,{_SUBSCRIPT})*\}})?"


def plain_name(name):
    """One spelling for a name in any notation: σ1, sigma1 and \\sigma_{1} are all sigma_1."""

    def spelled(letter):
        _, case, _, word = unicodedata.name(letter[0]).replace("LAMDA", "LAMBDA").split()
        return word.lower() if case == "SMALL" else word.capitalize()

    name = re.sub(r"\\mathrm|[\\{}]", "", re.sub("[Α-ω]", spelled, name))
    name = name.replace(",", "_").replace("+", "plus").replace("-", "minus")
    return re.sub(r"^([A-Za-z]+)(\d+)$", r"\1_\2", name)


def _derivative(match):
    """A function with a prime for each derivative, whether they are printed as primes or as a number."""
    primes = match["primes"] or ""
    order = int(match["order"] or 0) + sum({"″": 2, "‴": 3}.get(prime, 1) for prime in primes)
    return plain_name(match["name"]) + "'" * order + " @ ("


def _ranges_in_words(match):
    return rf"\sum {{ {' , '.join(f'{index} ≥ 0' for index in match[1].split(', '))} }}"


_TEXT_RULES = {
    rf"(?<=[\w)']) d({_NAME})(?=/\(2πi\)|\))": lambda match: rf"\d {plain_name(match[1])}",
    r"\s": "",
    "2πi": _TWO_PI_I,
    "is not an integer": "∉ℤ",
    "is not 0, 1, 2, …": "∉ℕ",
    r"and\b": "∧",
    r"or\b": "∨",
    r"Σ_\{": r"\sum {",
    r"sum over (\w+(?:, \w+)*) >= 0 of": _ranges_in_words,
    r"∫_\{Re ": r"\line {",
    r"∫_(\d+)\^(\d+)": lambda match: rf"\int {{ {match[1]} }} ^ {{ {match[2]} }}",
    r"1\{": r"\indicator {",
    r"\*\*": "^",
    r"\*": "·",
    rf"(?P<name>{_NAME})(?:(?P<primes>[′″‴]+)|\^\((?P<order>\d+)\))?\(": _derivative,
    _NAME: lambda match: plain_name(match[0]),
    r"\d+|[-+·/^!()\[\]|},…=<>≤≥≠:]": lambda match: match[0],
}

_LATEX_RULES = {
    rf"\\frac\{{d({_LATEX_NAME})\}}\{{2\\pi i\}}": lambda match: rf"\d {plain_name(match[1])} / {_TWO_PI_I}",
    rf"(?<=\S)\\, d({_LATEX_NAME})": lambda match: rf"\d {plain_name(match[1])}",
    r"\s|\\,|\\quad|\\qquad|&": "",
    r"\\left\(": "(",
    r"\\right\)": ")",
    r"\\Bigl\(": "(",
    r"\\Bigr\)": ")",
    r"\\times": "·",
    r"\\exp\\!\\(left|Bigl)\(": "exp @ (",
    r"\\Biggl\[": "[",
    r"\\Biggr\]": "]",
    r"\\left\|\{": "abs @ (",
    r"\}\\right\|": ")",
    r"\\notin \\mathbb\{Z\}": "∉ℤ",
    r"\\notin \\mathbb\{N\}_0": "∉ℕ",
    r"\\leq": "≤",
    r"\\geq": "≥",
    r"\\neq": "≠",
    r"\\wedge": "∧",
    r"\\vee": "∨",
    r"\\cdot": "·",
    r"i\\infty": "( 1j · ∞ )",
    r"\\infty": "∞",
    r"\\sum_": r"\sum",
    r"\\int(\\limits)?_": r"\int",
    r"\\frac": r"\frac",
    r"\\sqrt(?:\[(\d+)\])?": lambda match: rf"\root {match[1] or 2}",
    r"\\mathbf\{1\}_\{\\\{": r"\indicator {",
    r"\\\}\}": "}",
    r"\\mathrm\{K\}_": r"\besselk",
    r"\\mathrm\{Hh\}_": r"\Hh",
    r"\\gamma\\!\\left\(": "lowergamma @ (",
    r"\\gamma_\{\\mathrm\{E\}\}": "EulerGamma",
    r"e\^": f"{math.e} ^",
    r"\\(log|cos|sin)\{\\left\(": lambda match: f"{{ {match[1]} @ (",
    r"\\(Gamma|psi|max|min|log|cos|sin)\\(left|Bigl)\(": lambda match: f"{match[1]} @ (",
    rf"\{{(?P<name>{_LATEX_NAME})\}}(?:(?P<primes>'+)|\^\{{\((?P<order>\d+)\)\}})?\\!\\left\(": _derivative,
    r"\\!\\(left|Bigl)\(": "@ (",
    _LATEX_NAME: lambda match: plain_name(match[0]),
    # Spaces do not show, so two numbers side by side would be seen as one.
    r"\d+(?!\s*\{?\d)|[-+^!{}(),=<>:]": lambda match: match[0],
}


def _tokenizer(rules):
    compiled = [(re.compile(pattern), meaning) for pattern, meaning in rules.items()]

    def tokens_of(source):
        tokens, place = [], 0
        while place < len(source):
            for pattern, meaning in compiled:
                if match := pattern.match(source, place):
                    tokens += (meaning(match) if callable(meaning) else meaning).split()
                    place = match.end()
                    break
            else:
                raise Unreadable(f"no token starts {source[place:][:40]!r}")
        return tokens

    return tokens_of


text_tokens, latex_tokens = _tokenizer(_TEXT_RULES), _tokenizer(_LATEX_RULES)
