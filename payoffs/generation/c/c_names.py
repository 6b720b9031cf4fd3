"""The names in a C file that come from a user: its prefix, and the fields of a market."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from mellin.codegen.code_printers import ascii_identifier, made_distinct
from mellin.runtime.errors import InputError
from payoffs.catalogue import ARGUMENTS, MARKET
from payoffs.claims import Claim
from payoffs.language.payoff import Payoff
from payoffs.models.base import parameter_names

DENSITY_VARIABLES = r"term|total|scale|rounding|bessel|rise|nth|psi\d+"
"""Those that `density_code` assigns."""

_KEYWORDS = """
alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class
co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype
default delete do double dynamic_cast else enum explicit export extern false float for friend goto if inline
int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct switch
template this thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using
virtual void volatile wchar_t while xor xor_eq
"""

_MACROS = r"""
NULL NAN INFINITY EOF BUFSIZ EDOM ERANGE errno math_errhandling stdin stdout stderr size_t linux unix i386
MAXFLOAT DECIMAL_DIG RAND_MAX MB_CUR_MAX NFDBITS BYTE_ORDER \w+_ENDIAN SNAN\w* HUGE(_VAL\w*)?
(FP|FLT\d*|DBL|LDBL|MATH|EXIT|FD|MELLIN)_\w+
M_(E|LOG2E|LOG10E|LN2|LN10|PI|PI_[24]|[12]_PI|2_SQRTPI|SQRT2|SQRT1_2)\w*
W(NOHANG|UNTRACED|STOPPED|EXITED|CONTINUED|NOWAIT) HAS_SERIES IS_GREEK OSCILLATES
"""
"""Patterns for the macros of the usual headers and compilers, and of the file itself."""

_IN_USE = rf"""
market model out index doubt count rows? heads side [nmS] lower upper PI \w+_of exact rounded rounded_gamma
plus minus times over negative compare exp expm1 log log1p sqrt sin cos tan pow fabs fmax fmin tgamma digamma
found_end reciprocal_gamma scaled_besselk number inputs? {DENSITY_VARIABLES}
"""
"""Patterns for the arguments and the variables of the printed functions, and what they call."""

_RESERVED, _HIDING = (re.compile("|".join(words.split())) for words in (_KEYWORDS + _MACROS, _IN_USE))


def _c_identifiers(names: Iterable[str]) -> list[str]:
    """A distinct ASCII identifier for each name. One that C or C++ reserves gets an underscore after it."""
    return made_distinct(f"{x}_" if _RESERVED.fullmatch(x) else x for x in map(ascii_identifier, names))


def local_names(names: Iterable[str]) -> list[str]:
    """Identifiers for variables of a printed function, which hide nothing that it uses."""
    return _c_identifiers(f"{name}_" if _HIDING.fullmatch(ascii_identifier(name)) else name for name in names)


def fields_of(claim: Claim) -> dict[str, str]:
    """The field of each keyword, in the order of the struct: the market, the payoff, and then the model."""
    keywords = [*MARKET, *_payoff_keywords(claim.payoff), *parameter_names(claim.model)]
    return field_names(keywords)


def field_names(keywords: Sequence[str]) -> dict[str, str]:
    """Where two would be spelled alike, one that needs no change keeps its name, whatever their order."""
    ordered = sorted(keywords, key=lambda keyword: (_c_identifiers([keyword]) != [keyword], keyword))
    names = dict(zip(ordered, _c_identifiers(ordered), strict=True))
    return {keyword: names[keyword] for keyword in keywords}


def _payoff_keywords(payoff: Payoff) -> list[str]:
    """In the order in which they were typed. A built-in payoff has its strike first."""
    text = " ".join(ARGUMENTS.values()) if payoff.name else payoff.typed

    def place(keyword: str) -> int:
        found = re.search(rf"(?<![^\W\d]){re.escape(keyword)}(?!\w)", text)
        return found.start() if found else len(text)

    return sorted((payoff.keyword(parameter.name) for parameter in payoff.parameters), key=place)


def checked_prefix(prefix: Any) -> str:
    if not (isinstance(prefix, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]*", prefix)):
        raise InputError(
            f"the prefix of a C file's names, which is its stem, must be a letter followed by letters, "
            f"digits and underscores, not {prefix!r:.60}"
        )
    return prefix
