"""The derivation of a formula as numbered sections of text, in the order of the paper.

For each part they give the law, the payoff, each Mellin-Barnes integral with its residues, and the price.
"""

from collections.abc import Iterable, Iterator, Sequence

import sympy

from mellin.engine.display.arrangement import Equation
from mellin.engine.display.series_printing import method_steps
from mellin.engine.display.typesetting import UnicodeTypesetter, wrapped
from mellin.engine.integral import Integral
from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.display.formula_text import statement_lines
from payoffs.derivation.formula.money_forward import forward_equations, has_forward_series
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import call_of, shorthand_of
from payoffs.derivation.joint.quadrant_series import wedge_series
from payoffs.derivation.joint.region_prices import RegionPrice
from payoffs.derivation.legs.blocks import Block, arranged_term, symbolic_term
from payoffs.derivation.legs.factorization import Exponential, Span
from payoffs.derivation.notation import DISTANCE, GROWTH_RATE, Cumulant
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Density, tilt_on
from payoffs.models.symbolic import x, z

_Section = tuple[str, Iterable[str]]
"""A heading and its lines."""


def steps_text(parts: Sequence[PartFormula], in_powers: PartFormula | None = None) -> str:
    """The steps of all the parts. `in_powers` is the formula of one asset in powers of the moneyness."""
    numbered = enumerate(_all_sections(parts, in_powers), start=1)
    return "\n\n".join("\n".join([f"{number}. {heading}", *lines]) for number, (heading, lines) in numbered)


def _all_sections(parts: Sequence[PartFormula], in_powers: PartFormula | None) -> Iterator[_Section]:
    for number, part in enumerate(parts, start=1):
        for heading, lines in _PartSteps(part).sections():
            yield f"{heading}, for part {number}" if len(parts) > 1 else heading, lines
    if in_powers and has_forward_series(in_powers):
        yield "At the money forward", _PartSteps(in_powers).forward_lines()


def block_as_integral(block: Block, printer: FormulaTextPrinter) -> str:
    """What a block is, as an integral over one side of the density."""
    weight, notation = block.weight, printer.notation

    def show(expression: sympy.Expr) -> str:
        return printer.doprint(notation.translate(expression))

    u, limits = {
        Span.TAIL: (x - DISTANCE, f"{show(x)} > {show(DISTANCE)}"),
        Span.NEAR: (DISTANCE - x, f"0 < {show(x)} < {show(DISTANCE)}"),
        Span.ACROSS: (x + DISTANCE, f"{show(x)} > 0"),
    }[weight.span]
    exponential = {
        Exponential.NONE: 1,
        Exponential.FROM_LEVEL: sympy.exp(GROWTH_RATE * u),
        Exponential.FROM_LEVEL_LESS_ONE: sympy.exp(GROWTH_RATE * u) - 1,
        Exponential.MERGED: sympy.exp(GROWTH_RATE * x),
    }[weight.exponential]
    density = notation.model.density
    side = _density_function("right" if block.density == density.right else "left", density)
    return f"∫ {show(u**weight.exponent * exponential * side)} d{show(x)} over {limits}"


def _density_function(side: str, density: Density) -> sympy.Expr:
    """f(x), or f_right(x) and f_left(x) if the sides differ."""
    return sympy.Function("f" if density.left in (None, density.right) else f"f_{side}")(x)


class _PartSteps:
    def __init__(self, part: PartFormula) -> None:
        self._part, self._notation, self._printer = part, part.notation, FormulaTextPrinter(part.notation)
        self._text = UnicodeTypesetter(self._printer)

    def sections(self) -> Iterator[_Section]:
        regions = self._part.regions
        yield from self._region_sections(regions) if regions else self._line_sections()
        yield "The price", statement_lines(self._part)

    def _line_sections(self) -> Iterator[_Section]:
        part = self._part
        if not self._notation.underlying.market.is_one_asset:
            yield "The reduction to one asset", self._reduction_lines()
        if part.no_series:
            yield "The cumulant", self._cumulant_lines()
        else:
            yield "The density", self._density_lines()
        yield "The payoff", self._payoff_lines()
        for block in part.blocks:
            call = call_of(symbolic_term(block, self._notation), part)
            yield f"The integral {self._text.show(call)}", self._block_lines(block, call)

    def _translated(self, expression: sympy.Basic) -> str:
        """An expression of the model or of the engine, as text."""
        return self._text.show(self._notation.translate(expression))

    def _reduction_lines(self) -> Iterator[str]:
        notation = self._notation
        numeraire, asset = self._text.show(notation.numeraire), self._text.show(notation.terminal)
        times = "" if notation.numeraire == 1 else f"{numeraire} times "
        yield from wrapped(f"  The payoff is {times}a function of one asset, {asset}.")
        if times:
            yield f"  With {numeraire} as the numeraire, the law of X is tilted exponentially."
        if self._part.is_sampled:
            yield (
                "  An increment enters the average with the share of the fixings that are still ahead of it."
            )
            return
        ending = ", with" if notation.reduction else "."
        yield f"  The asset then follows {notation.underlying.model.__name__}{ending}"
        yield from self._text.equation_lines(Equation(*entry) for entry in notation.reduction.items())

    def _cumulant_lines(self) -> Iterator[str]:
        exponent = self._notation.maturity * Cumulant(0, self._notation.translate(z))
        moment = self._text.show(sympy.exp(exponent))
        yield f"  The process X has E[exp({self._translated(z)}·X)] = {moment}, where"
        yield from self._text.equation_lines(shorthand_of([exponent], self._notation))

    def _density_lines(self) -> Iterator[str]:
        density, at = self._notation.model.density, self._translated(x)
        right_tilt, left_tilt = (sympy.exp(tilt_on(density, side) * x) for side in (1, -1))
        right, left = (_density_function(side, density) for side in ("right", "left"))
        on_left = self._translated(left / left_tilt) if density.left else "0"
        on_left = "the same power series" if density.left is None else on_left
        on_right = self._translated(right_tilt * right) if density.right else "0"
        yield f"  For {at} > 0, the density of the process X is {on_right} at {at} and {on_left} at -{at}:"
        sides = {function: side for function, side in ((right, density.right), (left, density.left)) if side}
        for function, integral in sides.items():
            yield from wrapped(f"  {self._translated(function)} = {self._integral(integral)}")
        printed = right_tilt, left_tilt, *(integral.integrand for integral in sides.values())
        translated = [self._notation.translate(expression) for expression in printed]
        yield from self._text.equation_lines(shorthand_of(translated, self._notation))

    def _integral(self, integral: Integral) -> str:
        measure = " ".join(f"d{self._translated(s)}/(2πi)" for s in integral.variables)
        return f"{'∫' * len(integral.variables)} {self._translated(integral.product.as_sympy())} {measure}"

    def _payoff_lines(self) -> Iterator[str]:
        part, show = self._part, self._text.show
        for leg in part.legs:
            log_ratio = sympy.log(self._notation.terminal / leg.level)
            y = f"{show(part.y)} = {show(log_ratio)} = {show(leg.moneyness)} + X"
            yield from wrapped(f"  With {y}, the payoff gains {show(indicator(leg.when) * leg.pays)}")
        yield "  Whatever has no breakpoint is priced by the cumulant."
        if part.no_series:
            yield "  A gain is worth the integral of its Laplace transform times E[exp(z·y)]."
        if part.closed_sums:
            yield "  An exponential only moves the mean of a normal law, so each gain is a plain tail."
            yield "  Under the factor exp(p·y) that mean is k + p·Var(X), which in deviations is a d below."
        if any(len(leg.branches) > 1 for leg in part.legs):
            yield "  A gain that lies in one tail of the density is integrated over that tail."
            if any(block.weight.span is not Span.TAIL for block in part.blocks):
                yield "  Otherwise a fractional power is integrated on each side of X = 0."
            if any(term.exponent.is_Integer for term in part.block_terms):
                yield "  Otherwise, by parity, a whole power is its moment less the integral over the other."
            if all(leg.has_branch_at_the_money for leg in part.legs):
                yield "  At the money, only the terms without a power of the moneyness are left."

    def _block_lines(self, block: Block, call: sympy.Expr) -> Iterator[str]:
        pair = "" if block.weight.exponential is Exponential.NONE else "the exponential pair and "
        origin = f"{block_as_integral(block, self._printer)}, by {pair}the Beta integral"
        yield from method_steps(block.series, origin, self._translated, block.factorization.bypassed)
        series = arranged_term(symbolic_term(block, self._notation), self._notation)
        yield from self._text.titled_lines("Series", Equation(call, sympy.S.Zero, series))
        if (closed := dict(self._part.closed_sums).get(block)) is not None:
            equation = Equation(call, self._notation.translate(closed))
            yield from self._text.titled_lines("Sum of the series", equation)

    def forward_lines(self) -> Iterator[str]:
        titles = (
            "Where the forward is the strike, the moneyness is",
            "and the price is exactly",
            "For a small volatility, the leading term is an approximation of the price:",
            "Solving it gives an approximation of the volatility:",
        )
        for title, equation in zip(titles, forward_equations(self._part), strict=True):
            yield from self._text.titled_lines(title, equation)

    def _region_sections(self, regions: RegionPrice) -> Iterator[_Section]:
        yield "The regions", _region_lines(regions)
        if regions.probabilities:
            quadrants, wedge, show = regions.quadrants, regions.probabilities[-1], self._text.show
            origin = "the density over a quadrant, with one fold for each exponential in it"
            steps = method_steps(
                wedge_series(quadrants.has_clock), origin, lambda e: show(quadrants.translate(e))
            )
            yield f"The integral {show(wedge.left)}", [*steps, *self._text.titled_lines("Series", wedge)]


def _region_lines(regions: RegionPrice) -> Iterator[str]:
    yield "  The payoff is a sum of monomials in the two prices, each paid on a region of the plane."
    if regions.probabilities:
        yield "  A term is worth its moment times the probability of its region, under the law that it tilts."
    if regions.cumulant:
        yield "  The region exp(y_1) > 1 + exp(y_2) has the transform Γ(-z_2)·Γ(z_1 + z_2)/Γ(z_1 + 1), by the"
        yield "  binomial pair. Each monomial shifts it, and the sum is integrated against E[exp(z·y)]."
