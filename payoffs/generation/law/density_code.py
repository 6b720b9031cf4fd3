"""The functions of a `Law` that come from the series of its density. `Law` says what each is for.

They are loops that fill rows of coefficients by the ratios of successive terms. Within a loop, `term` is the
coefficient without its `PowerSeries.brackets`, which are the factors that have no such ratio. `rise` is the
ratio of two successive Bessel functions.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain

import sympy
from sympy.printing.precedence import PRECEDENCE

from mellin.codegen.term_ratios import PowerSeries, n
from payoffs.generation.law.density_recurrences import SideSeries
from payoffs.generation.law.law_writer import LawWriter
from payoffs.generation.price_printer import PricePrinter
from payoffs.models.base import tilt_on

_nth = sympy.Symbol("nth")
"""The index as a number of the arithmetic, where Python's integers would divide into a float."""

_term = sympy.Symbol("term")

_DENSITY_COMMENT = (
    "heads[i] = (a, p, c, rounding) gives rows[i] the prefactor exp(c)·ξ^(a - 1)·log(ξ)^p.",
    "`total` adds up roundings. `m` is the value of `resonance` if poles collide, and otherwise -1.",
    "A tiny summand keeps a term that underflows from being 0, which would look like convergence.",
)

Sides = Sequence[SideSeries | None]
"""The right side, and the left if it differs. None stands for a side without a power series."""


def write_density(writer: LawWriter, sides: Sides) -> None:
    resonance = next((side.resonance for side in sides if side and side.resonance is not None), None)
    _shape(writer, sides)
    _resonance(writer, resonance)
    _density(writer, sides, resonance)
    _moments(writer, sides)


def _shape(writer: LawWriter, sides: Sides) -> None:
    signature = "shape(side: int, tau: Number, model: Number) -> Number"
    summary = "Scale, tilt, log_norm, its rounding, and the radii of convergence of `density` and `moments`."
    density, sign = writer.stated.density, sympy.Symbol("side")
    right, left = (sympy.S(tilt_on(density, side)).xreplace(writer.shorthand.change) for side in (1, -1))
    shapes = list(map(_shape_of_side, sides, [right, -left] if len(sides) > 1 else [sign * right]))
    writer.printer.names[sign] = sign.name
    printer = writer.printer
    body = _by_side(printer, ([printer.returned(*map(printer.doprint, values))] for values in shapes))
    writer.define(signature, summary, [value for values in shapes for value in values], body)


def _resonance(writer: LawWriter, resonance: sympy.Expr | None) -> None:
    signature = "resonance(tau: Number, model: Number) -> Number"
    value = writer.printer.call("frac", -1, 1) if resonance is None else writer.printer.doprint(resonance)
    summary = "Poles collide where this is one of 0, 1, 2, ..."
    writer.define(signature, summary, [resonance or 0], [writer.printer.returned(value)])


def _density(writer: LawWriter, sides: Sides, resonance: sympy.Expr | None) -> None:
    signature = (
        "density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int"
    )
    summary = "Fill `rows` with the series whose sum is g(ξ), the untilted density, and return their number."
    all_series = [series for side in sides if side for series in (*side.generic, *side.resonant)]
    printer = writer.printer
    comment = map(printer.comment, _DENSITY_COMMENT if any(sides) else ())
    bodies = (_rows_of_side(printer, side, resonance) if side else [printer.returned("0")] for side in sides)
    writer.define(signature, summary, _expressions_in(all_series), [*comment, *_by_side(printer, bodies)])


def _rows_of_side(printer: PricePrinter, side: SideSeries, resonance: sympy.Expr | None) -> list[str]:
    generic = _density_rows(printer, side.generic)
    if side.resonance is None:
        return generic
    if side.resonant and side.resonance == resonance:
        return [*printer.conditional("m >= 0", _density_rows(printer, side.resonant)), *generic]
    # There is no series for this resonance. An infinite error leaves the price to the contour.
    refusal = [printer.head(0, "1", "0", "0", printer.runtime_name("inf")), printer.returned("1")]
    return [*printer.conditional("m >= 0", refusal), *generic]


def _moments(writer: LawWriter, sides: Sides) -> None:
    signature = "moments(row: Number, side: int, tau: Number, model: Number) -> Number"
    summary = "Fill `row` with ∫₀^∞ ξⁿ·g(ξ) dξ/n!, and return the rounding of these."
    moments = [side.moments if side else () for side in sides]
    printer = writer.printer
    body = _by_side(printer, ([*_taylor_row(printer, x, "row"), printer.returned("total")] for x in moments))
    writer.define(signature, summary, _expressions_in(list(chain(*moments))), body)


def _by_side(printer: PricePrinter, branches: Iterable[list[str]]) -> list[str]:
    right, *left = branches
    return [*printer.conditional("side > 0", right), *left[0]] if left else right


def _shape_of_side(side: SideSeries | None, tilt: sympy.Expr) -> list[sympy.Expr]:
    """The six numbers that `Law.shape` returns."""
    if side is None:
        # Radii of zero leave every price to the contour.
        return [sympy.S.One, *[sympy.S.Zero] * 5]
    scale, terms = side.unit.scale, side.unit.log_norm_terms
    # Each term of log_norm is allowed two roundings. A logarithm is also off by the rounding of its argument,
    # for which three are allowed, however small the logarithm is.
    of_logarithms = (term.as_independent(sympy.log)[0] for term in terms if term.has(sympy.log))
    rounding = sum(2 * abs(term) for term in terms) + sum(3 * abs(factor) for factor in of_logarithms)
    radii = (sympy.Min(*(x.radius for x in some)) for some in (side.generic + side.resonant, side.moments))
    return [scale, tilt * scale, sympy.Add(*terms), sympy.S(rounding), *radii]


def _expressions_in(all_series: Sequence[PowerSeries]) -> list[sympy.Expr]:
    """Everything that the loops evaluate."""
    bessels = [part for x in all_series if x.bessel for part in (x.bessel.order.offset, x.bessel.argument)]
    return [*(part for x in all_series for part in (x.exponent, x.first, x.ratio, *x.brackets)), *bessels]


def row_count(all_series: Sequence[PowerSeries]) -> int:
    """The series with whole exponents share one row. Any other has a row for each power of its logarithm."""
    shared = 1 if any(x.is_taylor_series for x in all_series) else 0
    return shared + sum(len(x.brackets) for x in all_series if not x.is_taylor_series)


def _taylor_row(printer: PricePrinter, all_series: Sequence[PowerSeries], row: str) -> list[str]:
    """Lines that add series with whole exponents into one row, and their rounding into `total`."""
    lines = printer.assign({"total": printer.call("frac", 0, 1)})
    for series in all_series:
        body, scale, rounding = _first_term(printer, series)
        if scale != 0:
            scaled = printer.doprint(_term * sympy.exp(scale))
            body += printer.assign({"term": scaled, "total": f"total + {printer.doprint(rounding)}"})
        body += _loop(printer, series, [row], int(series.exponent))
        count = series.count
        lines += body if count is None else printer.conditional(f"{printer.doprint(count)} > 0", body)
    return lines


def _density_rows(printer: PricePrinter, all_series: Sequence[PowerSeries]) -> list[str]:
    """Lines that fill `rows`, and `heads` with the exponent, power of log ξ, scale and rounding of each row.

    A row with a logarithm comes just before the one without it of the same series.
    """
    plain = [series for series in all_series if series.is_taylor_series]
    lines: list[str] = []
    if plain:
        lines += (
            printer.comment("The poles that give whole powers of ξ."),
            *_taylor_row(printer, plain, "rows[0]"),
        )
        lines.append(printer.head(0, "1", "0", "0", "total"))
    filled = 1 if plain else 0
    for series in (series for series in all_series if not series.is_taylor_series):
        start, scale, rounding = _first_term(printer, series)
        row_numbers = [filled + len(series.brackets) - 1 - logs for logs in range(len(series.brackets))]
        gives = "powers of ξ with logarithms" if len(row_numbers) > 1 else "other powers of ξ"
        lines += printer.comment(f"The poles that give {gives}."), *start
        for logs, i in enumerate(row_numbers):
            lines.append(printer.head(i, *map(printer.doprint, (series.exponent + 1, logs, scale, rounding))))
        lines += _loop(printer, series, [f"rows[{i}]" for i in row_numbers], 0)
        filled += len(row_numbers)
    return [*lines, printer.returned(str(filled))]


def _first_term(printer: PricePrinter, series: PowerSeries) -> tuple[list[str], sympy.Expr, sympy.Expr]:
    """Lines that set `term`, the logarithm of the factor left out of it, and the rounding of that."""
    above, below, others, scale = _factors_by_kind(series.first)
    lines, rounding = printer.assign({"term": _number(printer, others)}), abs(scale)
    if above or below:
        arguments = ([_number(printer, a) for a in side] for side in (above, below))
        lines = printer.gamma_ratio(_number(printer, others), *arguments)
        scale, rounding = scale + sympy.Symbol("scale"), rounding + sympy.Symbol("rounding")
    if series.bessel:
        order, argument = series.bessel.order.offset, series.bessel.argument
        this, following = (printer.call("scaled_besselk", order + i, argument) for i in (0, 1))
        lines += printer.assign({"bessel": this})
        lines += printer.assign({"term": "term*bessel", "rise": f"{following}/bessel"})
    return lines, scale, rounding


def _number(printer: PricePrinter, value: sympy.Expr) -> str:
    """Code for the value as a number of the arithmetic, even if it is an integer."""
    return printer.call("frac", value, 1) if value.is_Integer else printer.doprint(value)


def _factors_by_kind(first: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr], sympy.Expr, sympy.Expr]:
    """The arguments of the Gammas above and below, the moderate factors, and the logarithm of the powers."""
    above: list[sympy.Expr] = []
    below: list[sympy.Expr] = []
    others, logarithm = sympy.S.One, sympy.S.Zero
    for factor in sympy.Mul.make_args(first.rewrite(sympy.factorial, sympy.gamma)):
        base, exponent = factor.as_base_exp()
        if isinstance(base, sympy.gamma):
            (above if exponent > 0 else below).extend([base.args[0].expand()] * abs(int(exponent)))
        elif base.is_positive and exponent.free_symbols:
            constant, rest = exponent.expand().as_coeff_Add()
            others, logarithm = others * base**constant, logarithm + rest * sympy.log(base)
        else:
            others *= factor
    return above, below, others, sympy.expand_log(logarithm)


def _loop(printer: PricePrinter, series: PowerSeries, rows: Sequence[str], offset: int) -> list[str]:
    """The loop that adds the coefficients into these rows, one for each bracket, from the index `offset`."""
    digammas = _digammas(series)
    start: list[str] = []
    for psi, symbol in digammas.items():
        start += printer.assign({symbol.name: printer.call("polygamma", 0, psi.args[1].subs(n, 0))})
    brackets = [_evaluated_directly(bracket.xreplace(digammas)) for bracket in series.brackets]
    entries = (printer.entry(row, series.stride * n + offset) for row in rows)
    advance = _next_term(printer, series, digammas)
    body = [
        *(printer.conditional("n > 0", advance) if advance else []),
        *(printer.assign({"nth": printer.call("frac", n, 1)}) if any(b.has(_nth) for b in brackets) else []),
        *(printer.add_to(x, printer.doprint(_term * b)) for x, b in zip(entries, brackets, strict=True)),
    ]
    most = None if series.count is None else printer.doprint(series.count)
    return [*start, *printer.loop(rows[0], offset, series.stride, most, body)]


def _digammas(series: PowerSeries) -> dict[sympy.Expr, sympy.Symbol]:
    """The digammas that rise by one whole step, and so follow by adding a reciprocal."""
    found = sympy.ordered(sympy.Tuple(*series.brackets).atoms(sympy.polygamma))
    rising = (psi for psi in found if psi.args[1].diff(n) == 1)
    return {psi: sympy.Symbol(f"psi{i}") for i, psi in enumerate(rising)}


def _evaluated_directly(bracket: sympy.Expr) -> sympy.Expr:
    """A bracket to evaluate directly for each term. A reciprocal Gamma may pass through its zeros."""
    reciprocal = sympy.Function("rgamma")
    gammas = bracket.rewrite(sympy.factorial, sympy.gamma).xreplace({n: _nth})
    return gammas.replace(
        lambda e: e.is_Pow and isinstance(e.base, sympy.gamma) and e.exp < 0,
        lambda e: reciprocal(sympy.collect(e.base.args[0].expand(), _nth, sympy.together)) ** -e.exp,
    )


def _next_term(
    printer: PricePrinter, series: PowerSeries, digammas: dict[sympy.Expr, sympy.Symbol]
) -> list[str]:
    """Lines that go from index n - 1 to n. The term is the first factor, so no two integers are divided."""
    ratio = series.ratio.replace(lambda e: e.is_Add, lambda e: _with_integers_grouped(printer, e))
    above, below = sympy.fraction(ratio)
    negative = above.could_extract_minus_sign()
    as_factor = partial(printer.parenthesize, level=PRECEDENCE["Mul"])
    above, below = -above if negative else above, as_factor(below)
    update = "-term" if negative else "term"
    update += f"*{as_factor(above)}" if above != 1 else ""
    update += "*rise" if series.bessel else ""
    update += f"/{below}" if below != "1" else ""
    lines = printer.assign({"term": f"{update} + {printer.runtime_name('TINY')}"}) if update != "term" else []
    if series.bessel:
        # This is K(ν + 1, w) = K(ν - 1, w) + (2ν/w)·K(ν, w), divided by K(ν, w) (DLMF 10.29.1).
        order, argument = as_factor(2 * series.bessel.order.at((n,))), as_factor(series.bessel.argument)
        lines += printer.assign({"rise": f"1/rise + {order}/{argument}"})
    for psi, symbol in digammas.items():
        lines += printer.assign({symbol.name: f"{symbol} + {printer.call('frac', 1, psi.args[1] - 1)}"})
    return lines


def _with_integers_grouped(printer: PricePrinter, form: sympy.Expr) -> sympy.Expr:
    """a + n - 1 as a + (n - 1), which keeps the digits of a small a."""
    whole, rest = form.as_independent(*(form.free_symbols - {n}), as_Add=True)
    if rest == 0 or not whole.is_Add:
        return form
    group = sympy.Symbol(f"({printer.doprint(whole)})")
    printer.names[group] = group.name
    return rest + group
