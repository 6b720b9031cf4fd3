"""The loops that fill rows of series coefficients by recurrence.

The functions of a law that come from the series of its density.
"""

from collections.abc import Iterable, Sequence

import sympy
from sympy.printing.precedence import PRECEDENCE

from mellin.codegen.source import indented
from mellin.codegen.term_ratios import PowerSeries, n
from payoffs.generation.law.density_recurrences import Side
from payoffs.generation.law.law_writer import Writer
from payoffs.generation.price_printer import PricePrinter
from payoffs.models.base import tilt_on

_nth = sympy.Symbol("nth")
"""The index as a number of the arithmetic, where Python's integers would divide into a float."""

_term = sympy.Symbol("term")
_PRODUCT = PRECEDENCE["Mul"]


def expressions_of(runs: Sequence[PowerSeries]) -> list[sympy.Expr]:
    """Everything that the loops evaluate."""
    bessels = [part for run in runs if run.bessel for part in (run.bessel.order.offset, run.bessel.argument)]
    return [*(part for run in runs for part in (run.exponent, run.first, run.ratio, *run.brackets)), *bessels]


def row_count(runs: Sequence[PowerSeries]) -> int:
    return any(run.is_plain for run in runs) + sum(len(run.brackets) for run in runs if not run.is_plain)


def taylor_row(printer: PricePrinter, runs: Sequence[PowerSeries], row: str) -> list[str]:
    """Add runs with whole exponents into one row, and their rounding into `total`."""
    lines = [f"total = {printer.call('frac', 0, 1)}"]
    for run in runs:
        body, scale, rounding = _first_term(printer, run)
        if scale != 0:
            folded = printer.doprint(_term * sympy.exp(scale))
            body.append(f"term, total = {folded}, total + {printer.doprint(rounding)}")
        body += _loop(printer, run, [row], int(run.exponent))
        lines += body if run.count is None else [f"if {printer.doprint(run.count)} > 0:", *indented(body)]
    return lines


def density_rows(printer: PricePrinter, runs: Sequence[PowerSeries]) -> list[str]:
    """Fill `rows` and `heads`. A row with a logarithm comes just before the one that goes with it."""
    plain = [run for run in runs if run.is_plain]
    lines = (
        [*taylor_row(printer, plain, "rows[0]"), f"{printer.name('head')}(heads[0], 1, 0, 0, total)"]
        if plain
        else []
    )
    at = int(bool(plain))
    for run in (run for run in runs if not run.is_plain):
        start, scale, rounding = _first_term(printer, run)
        places = [at + len(run.brackets) - 1 - logs for logs in range(len(run.brackets))]
        lines += start
        for logs, i in enumerate(places):
            fields = ", ".join(printer.doprint(field) for field in (run.exponent + 1, logs, scale, rounding))
            lines.append(f"{printer.name('head')}(heads[{i}], {fields})")
        lines += _loop(printer, run, [f"rows[{i}]" for i in places], 0)
        at += len(places)
    return [*lines, f"return {at}"]


def _first_term(printer: PricePrinter, run: PowerSeries) -> tuple[list[str], sympy.Expr, sympy.Expr]:
    """Lines that set `term`, the logarithm of the factor left out of it, and the rounding of that."""
    above, below, others, scale = _sorted_factors(run.first)
    lines, rounding = [f"term = {_number(printer, others)}"], abs(scale)
    if above or below:
        # Compiled code cannot loop over an empty tuple, and Γ(1) = 1.
        sides = ([_number(printer, a) for a in side or [sympy.S.One]] for side in (above, below))
        arguments = ", ".join([_number(printer, others), *map(printer.tuple_of, sides)])
        lines = [f"term, scale, rounding = {printer.name('gamma_ratio')}({arguments})"]
        scale, rounding = scale + sympy.Symbol("scale"), rounding + sympy.Symbol("rounding")
    if run.bessel:
        order, argument = run.bessel.order.offset, run.bessel.argument
        this, following = (printer.call("scaled_besselk", order + i, argument) for i in (0, 1))
        lines += [f"bessel = {this}", f"term, rise = term*bessel, {following}/bessel"]
    return lines, scale, rounding


def _number(printer: PricePrinter, value: sympy.Expr) -> str:
    return printer.call("frac", value, 1) if value.is_Integer else printer.doprint(value)


def _sorted_factors(first: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr], sympy.Expr, sympy.Expr]:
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


def _loop(printer: PricePrinter, run: PowerSeries, rows: Sequence[str], offset: int) -> list[str]:
    digammas = _digammas(run)
    start = [
        f"{name} = {printer.call('polygamma', 0, psi.args[1].subs(n, 0))}" for psi, name in digammas.items()
    ]
    brackets = [_direct(bracket.xreplace(digammas)) for bracket in run.brackets]
    place = printer.doprint(run.stride * n + offset)
    room = f"len({rows[0]})" if run.stride == 1 and not offset else f"len({rows[0]}[{offset}::{run.stride}])"
    count = room if run.count is None else f"min(int({printer.doprint(run.count)}), {room})"
    advance = _advance(printer, run, digammas)
    body = [
        *(["if n > 0:", *indented(advance)] if advance else []),
        *([f"nth = {printer.call('frac', n, 1)}"] if any(b.has(_nth) for b in brackets) else []),
        *(f"{row}[{place}] += {printer.doprint(_term * b)}" for row, b in zip(rows, brackets, strict=True)),
    ]
    return [*start, f"for n in range({count}):", *indented(body)]


def _digammas(run: PowerSeries) -> dict[sympy.Expr, sympy.Symbol]:
    """The digammas that rise by one whole step, and so follow by adding a reciprocal."""
    found = sympy.ordered(sympy.Tuple(*run.brackets).atoms(sympy.polygamma))
    rising = (psi for psi in found if psi.args[1].diff(n) == 1)
    return {psi: sympy.Symbol(f"psi{i}") for i, psi in enumerate(rising)}


def _direct(bracket: sympy.Expr) -> sympy.Expr:
    """A bracket to evaluate directly for each term. A reciprocal Gamma may pass through its zeros."""
    reciprocal = sympy.Function("rgamma")
    gammas = bracket.rewrite(sympy.factorial, sympy.gamma).xreplace({n: _nth})
    return gammas.replace(
        lambda e: e.is_Pow and isinstance(e.base, sympy.gamma) and e.exp < 0,
        lambda e: reciprocal(sympy.collect(e.base.args[0].expand(), _nth, sympy.together)) ** -e.exp,
    )


def _advance(printer: PricePrinter, run: PowerSeries, digammas: dict[sympy.Expr, sympy.Symbol]) -> list[str]:
    """From index n - 1 to n. The term comes first, so that no two integers are divided."""
    above, below = sympy.fraction(run.ratio.replace(lambda e: e.is_Add, lambda e: _grouped(printer, e)))
    negative = above.could_extract_minus_sign()
    above, below = -above if negative else above, printer.parenthesize(below, _PRODUCT)
    factors = ["-term" if negative else "term", *[printer.parenthesize(above, _PRODUCT)] * (above != 1)]
    update = "*".join(factors + ["rise"] * bool(run.bessel)) + f"/{below}" * (below != "1")
    lines = [f"term = {update} + {printer.name('TINY')}"] if update != "term" else []
    if run.bessel:
        order, argument = (
            printer.parenthesize(e, _PRODUCT) for e in (2 * run.bessel.order.at((n,)), run.bessel.argument)
        )
        lines.append(f"rise = 1/rise + {order}/{argument}")
    return lines + [
        f"{name} = {name} + {printer.call('frac', 1, psi.args[1] - 1)}" for psi, name in digammas.items()
    ]


def _grouped(printer: PricePrinter, form: sympy.Expr) -> sympy.Expr:
    """a + n - 1 as a + (n - 1), which keeps the digits of a small a."""
    whole, rest = form.as_independent(*(form.free_symbols - {n}), as_Add=True)
    if rest == 0 or not whole.is_Add:
        return form
    group = sympy.Symbol(f"({printer.doprint(whole)})")
    printer.names[group] = group.name
    return rest + group


Sides = Sequence[Side | None]
"""The right side, and the left if it differs. None stands for a side without a power series."""


def density_functions(writer: Writer, sides: Sides) -> list[str]:
    resonance = next((side.resonance for side in sides if side and side.resonance is not None), None)
    return [
        _shapes(writer, sides),
        _resonance(writer, resonance),
        _density(writer, sides, resonance),
        _moments(writer, sides),
    ]


def _shapes(writer: Writer, sides: Sides) -> str:
    signature = "shape(side: int, tau: Number, model: Number) -> Number"
    summary = "Scale, tilt, weight, its rounding, and the radii of the two series below."
    density, sign = writer.stated.density, sympy.Symbol("side")
    right, left = (sympy.S(tilt_on(density, side)).xreplace(writer.shorthand.change) for side in (1, -1))
    shapes = list(map(_shape, sides, [right, -left] if len(sides) > 1 else [sign * right]))
    writer.printer.names[sign] = sign.name
    body = _by_side([f"return {', '.join(map(writer.printer.doprint, values))}"] for values in shapes)
    return writer.define(signature, summary, [value for values in shapes for value in values], body)


def _resonance(writer: Writer, resonance: sympy.Expr | None) -> str:
    signature = "resonance(tau: Number, model: Number) -> Number"
    value = writer.printer.call("frac", -1, 1) if resonance is None else writer.printer.doprint(resonance)
    summary = "Poles collide where this is one of 0, 1, 2, ..."
    return writer.define(signature, summary, [resonance or 0], [f"return {value}"])


def _density(writer: Writer, sides: Sides, resonance: sympy.Expr | None) -> str:
    signature = (
        "density(rows: Number, heads: Number, side: int, m: Number, tau: Number, model: Number) -> int"
    )
    summary = "The residues of the density, by their term ratios."
    runs = [run for side in sides if side for run in (*side.generic, *side.resonant)]
    body = _by_side(_rows(writer.printer, side, resonance) if side else ["return 0"] for side in sides)
    return writer.define(signature, summary, expressions_of(runs), body)


def _rows(printer: PricePrinter, side: Side, resonance: sympy.Expr | None) -> list[str]:
    generic = density_rows(printer, side.generic)
    if side.resonance is None:
        return generic
    if side.resonant and side.resonance == resonance:
        return ["if m >= 0:", *indented(density_rows(printer, side.resonant)), *generic]
    # An infinite error leaves the price to the contour.
    refusal = f"{printer.name('head')}(heads[0], 1, 0, 0, {printer.name('inf')})"
    return ["if m >= 0:", *indented([refusal, "return 1"]), *generic]


def _moments(writer: Writer, sides: Sides) -> str:
    signature = "moments(row: Number, side: int, tau: Number, model: Number) -> Number"
    summary = "The residues of the at-the-money integral, by their term ratios."
    series = [side.moments if side else () for side in sides]
    body = _by_side([*taylor_row(writer.printer, runs, "row"), "return total"] for runs in series)
    return writer.define(signature, summary, expressions_of([run for runs in series for run in runs]), body)


def _by_side(branches: Iterable[list[str]]) -> list[str]:
    right, *left = branches
    return ["if side > 0:", *indented(right), *left[0]] if left else right


def _shape(side: Side | None, tilt: sympy.Expr) -> list[sympy.Expr]:
    if side is None:
        # Radii of zero leave every price to the contour.
        return [sympy.S.One, *[sympy.S.Zero] * 5]
    scale, weights = side.unit.scale, side.unit.weights
    # A logarithm is off by a few epsilons however small it is.
    rounding = sum(
        2 * abs(w) + 3 * abs(w.as_independent(sympy.log)[0]) * int(w.has(sympy.log)) for w in weights
    )
    radii = (_radius(runs) for runs in ((*side.generic, *side.resonant), side.moments))
    return [scale, tilt * scale, sympy.Add(*weights), sympy.S(rounding), *radii]


def _radius(runs: Sequence[PowerSeries]) -> sympy.Expr:
    return sympy.Min(*(run.radius for run in runs))
