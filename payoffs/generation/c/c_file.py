"""A whole C file: the formula as a comment, the interface, the model, the payoff and the fixed numerics."""

import re
from collections import defaultdict
from collections.abc import Sequence
from importlib.resources import files

from mellin.codegen.safe_writing import C_MARK
from mellin.runtime.errors import InputError
from mellin.runtime.pricing.tolerances import FLOAT_BUDGET
from payoffs.claims import AnyClaim, Claim, title_of
from payoffs.derivation.display.formula_text import formula_text
from payoffs.derivation.formula.assembly import one_asset_formula
from payoffs.derivation.formula.statement import statement_of
from payoffs.generation.c.c_contract import market_source, payoff_source
from payoffs.generation.c.c_law import cumulant_source, density_source
from payoffs.generation.c.c_names import checked_prefix, fields_of
from payoffs.generation.c.c_printers import NotElementary, c_comment, comment_text, without_comments, wrapped
from payoffs.generation.contract_code import PayoffTerms, highest_log_power, terms_of
from payoffs.generation.law.analytic_cumulant import oscillating_terms
from payoffs.generation.law.law_code import computed_cumulant, series_by_side, series_traits
from payoffs.generation.module_writer import command_for
from payoffs.models.symbolic import symbolic

C_FORMAT = 1
"""The version of the interface of a C file (docs/c.md)."""

_MOST_KEPT_POLES = 12
"""The series takes 12 kB of the stack for each pole of each step whose work is kept, so this bounds it to
about 150 kB. A step with more poles goes to the contour."""

_MOST_MOMENTS = 512
"""The most terms of a series at the money. Past this round number the contour is faster."""

_INTERFACE = """\
#include <stddef.h>

typedef struct {{ double {fields}; }} {prefix}_market;

{usage}
#ifdef __cplusplus
extern "C"
#endif
size_t {prefix}_prices(size_t n, const {prefix}_market *markets, double *values, double *errors);

#ifndef MELLIN_DECLARATIONS_ONLY
#include <float.h>
#include <math.h>
#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The bounds on the errors need IEEE arithmetic: compile this file without -ffast-math."
#endif
typedef {prefix}_market inputs;"""

_USAGE = (
    "Gives the {quantity} of each of n markets to a relative 1e-10, and its error unless `errors` is NULL. A "
    "market that is invalid or out of reach gets NaN, and the number of those is returned. Neighbours with "
    "the same model, maturity, rate and dividend share their work."
)

_METHOD = "The code gives this value in any market, by a recurrence for the series or else along a contour."

_SIZES = (
    "The work of KEPT_STEPS steps is kept for the next market. A tame cumulant grows as a power at most. A "
    "scan tests each node for an integrand that grows or oscillates."
)
_SERIES_SIZES = " An entire series holds on both sides of 0."

_ENTRY = """\
size_t {prefix}_prices(size_t n, const {prefix}_market *markets, double *values, double *errors) {{
    return price_all(n, markets, values, errors);
}}
#endif"""

_CONSTANTS = """\
static const double PI = 3.141592653589793;
static const number UNKNOWN = {NAN, 0, NAN};"""


def c_source(claim: AnyClaim, prefix: str) -> str:
    """The source, whose two public names start with the prefix."""
    claim, prefix = _covered(claim), checked_prefix(prefix)
    fields, terms = fields_of(claim), terms_of(claim.payoff)
    try:
        law, payoff = cumulant_source(claim, fields), payoff_source(claim, terms, fields)
        market = market_source(claim, fields)
    except NotElementary as refusal:
        raise InputError(f"{refusal}, which {title_of(claim)} needs: write a Python module instead") from None
    has_series = not claim.greek_name and _most_poles(terms) <= _MOST_KEPT_POLES
    density = density_source(claim, fields) if has_series else []
    printed = [
        "/* ---- The model. ---- */",
        *market,
        *law.functions,
        *density,
        "/* ---- The payoff. ---- */",
        *payoff,
    ]
    methods = [_fixed(name) for name in (*(["series"] if density else []), "contour", "prices")]
    heading, *definitions = re.split(r"\n\n(?=\S)", _fixed("functions"))
    functions = _called_by("\n".join([*printed, *methods]), definitions)
    usage = c_comment(_USAGE.format(quantity=claim.greek_name or "price"))
    pieces = [
        _header(claim, prefix),
        _INTERFACE.format(prefix=prefix, fields=", ".join(fields.values()), usage=usage),
        _sizes(claim, terms, law.constants, bool(density)),
        *map(_fixed, ["records", *(["series_records"] if density else [])]),
        "\n".join([_CONSTANTS, *_prototypes(functions, "\n".join(printed))]),
        *printed,
        "\n".join([heading, *functions]),
        *methods,
        _ENTRY.format(prefix=prefix),
    ]
    return "\n\n".join(pieces) + "\n"


def _covered(claim: AnyClaim) -> Claim:
    if not isinstance(claim, Claim):
        raise InputError("a C file is for a payoff of one asset at one date: write a Python module instead")
    if claim.payoff.curves:
        raise InputError(
            "a C file is for piecewise payoffs, since a curved one needs the Gamma function of a complex "
            "number: write a Python module instead"
        )
    return claim


def _fixed(name: str) -> str:
    """A fixed part, without its lines that start with //. Those refer to the project's other sources."""
    text = files(__package__).joinpath("fixed", f"{name}.c").read_text("utf-8")
    return re.sub(r"^ *//.*\n", "", text, flags=re.MULTILINE).rstrip()


def _signature(definition: str) -> str:
    return re.findall(r"^(static .*?\)) \{", definition, re.MULTILINE)[0]


def _is_called(definition: str, code: str) -> bool:
    name = re.findall(r"(\w+)\(", _signature(definition))[0]
    return bool(re.search(rf"\b{name}\(", without_comments(code)))


def _called_by(code: str, definitions: Sequence[str]) -> list[str]:
    """Those that the code needs, since a compiler warns of the others. Each calls only earlier ones."""
    kept: list[str] = []
    for definition in reversed(definitions):
        if _is_called(definition, "\n".join([code, *kept])):
            kept.insert(0, definition)
    return kept


def _prototypes(definitions: Sequence[str], code: str) -> list[str]:
    """Those of the functions that this code calls before they are defined, without the names of arguments."""
    by_type = defaultdict(list)
    for signature in (_signature(x) for x in definitions if _is_called(x, code)):
        start, call = re.findall(r"(.*?) (\w+\(.*)", signature)[0]
        by_type[start].append(re.sub(r" ?\b\w+(?=[,)])", "", call))
    return [wrapped(f"{start} {', '.join(calls)};") for start, calls in by_type.items()]


def _header(claim: Claim, prefix: str) -> str:
    formula = formula_text([statement_of(one_asset_formula(claim))])
    command = command_for(claim, f"{prefix}.c", claim.payoff.typed)
    text = "\n\n".join([title_of(claim), formula, f"{_METHOD}\nRegenerate with: {command}"])
    return f"{C_MARK} {C_FORMAT}.\n{comment_text(text)}\n*/"


def _most_poles(terms: PayoffTerms) -> int:
    return max([1, *(len(step.poles) for step in terms.steps)])


def _sizes(claim: Claim, terms: PayoffTerms, constants: int, has_series: bool) -> str:
    """The whole numbers by which the fixed part knows the model and the payoff."""
    cumulant, poles = computed_cumulant(claim.model), _most_poles(terms)
    sizes = {
        "STEPS": len(terms.steps),
        "KEPT_STEPS": max(1, min(len(terms.steps), _MOST_KEPT_POLES // poles)),
        "MOST_POLES": poles,
        "MONOMIALS": max(1, len(terms.monomials)),
        "MOST_LOGS": highest_log_power([claim.payoff]),
        "CONSTANTS": max(1, constants),
        "SPOT_DERIVATIVES": {"delta": 1, "gamma": 2}.get(claim.greek_name, 0),
        "IS_TAME": cumulant.has_polynomial_growth,
        "NEEDS_SCAN": cumulant.needs_path_scan,
    }
    if has_series:
        traits = series_traits(series_by_side(claim.model))
        sizes |= {"ROWS": traits.rows, "IS_DYADIC": traits.is_dyadic}
        sizes |= {"IS_ENTIRE": symbolic(claim.model).density.left is None}
        sizes |= {"TERM_ROUNDING": 3 if traits.has_direct_gammas else 1}
        sizes |= {"MOST_TERMS": FLOAT_BUDGET.most_terms, "MOST_MOMENTS": _MOST_MOMENTS}
    oscillates = bool(oscillating_terms(cumulant.expression))
    switches = {"HAS_SERIES": has_series, "IS_GREEK": bool(claim.greek_name), "OSCILLATES": oscillates}
    # Without spaces, each entry stays on one line.
    entries = wrapped(f"enum {{ {', '.join(f'{name}={value:d}' for name, value in sizes.items())} }};")
    definitions = (f"#define {name} {value:d}" for name, value in switches.items())
    return "\n".join([*definitions, c_comment(_SIZES + (_SERIES_SIZES if has_series else "")), entries])
