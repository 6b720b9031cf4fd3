"""The loops that fill rows of series coefficients by recurrence."""

from collections.abc import Sequence

import sympy
from sympy.printing.precedence import PRECEDENCE

from mellin.codegen.source import indented
from mellin.codegen.term_ratios import PowerSeries, n
from payoffs.generation.price_printer import PricePrinter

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
