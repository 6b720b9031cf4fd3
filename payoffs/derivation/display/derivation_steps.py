"""The work behind a formula, in the paper's order: integrand, polyhedron, Δ, cone, families, series."""

from collections.abc import Iterable, Iterator

import sympy

from mellin.engine.integral import Integral
from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.display.formula_text import equation_lines, statement_lines, wrapped
from payoffs.derivation.formula.money_forward import forward_equations, has_forward
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Equation, call, shorthand, statement, symbolic_term
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE, Exponential, Span
from payoffs.derivation.notation import Cumulant
from payoffs.derivation.terms import arranged_term
from payoffs.derivation.work import Work
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Density, tilt_on
from payoffs.models.symbolic import x, z

Section = tuple[str, Iterable[str]]
"""A title and its lines."""


def block_as_integral(block: Block, show: FormulaTextPrinter) -> str:
    """What a block is, as an integral over one side of the density."""
    kernel, density = block.kernel, show.notation.model.density
    kappa, at = (show.doprint(show.notation.own(symbol)) for symbol in (DISTANCE, x))
    u, limits = {
        Span.TAIL: (x - DISTANCE, f"{at} > {kappa}"),
        Span.NEAR: (DISTANCE - x, f"0 < {at} < {kappa}"),
        Span.ACROSS: (x + DISTANCE, f"{at} > 0"),
    }[kernel.span]
    growth = {Exponential.NONE: 1, Exponential.MERGED: sympy.exp(GROWTH_RATE * x)}.get(
        kernel.growth, sympy.exp(GROWTH_RATE * u) - kernel.first_power
    )
    side = _density_on("right" if block.density == density.right else "left", density)
    return f"∫ {show.doprint(show.notation.own(u**kernel.exponent * growth * side))} d{at} over {limits}"


def _density_on(side: str, density: Density) -> sympy.Expr:
    return sympy.Function("f" if density.left in (None, density.right) else f"f_{side}")(x)


class Steps:
    """Sections of text, each a title and its lines."""

    def __init__(self, layout: PartFormula, in_powers: PartFormula | None = None) -> None:
        self._layout, self._notation, self._printer = (
            layout,
            layout.notation,
            FormulaTextPrinter(layout.notation),
        )
        self._in_powers, self._work = in_powers, Work(layout.notation)

    def sections(self) -> Iterator[Section]:
        yield (
            ("The cumulant", self._cumulant()) if self._layout.no_series else ("The density", self._density())
        )
        yield "The payoff", self._payoff()
        for block in self._layout.blocks:
            name = self._text(call(symbolic_term(block, self._notation), self._layout))
            yield f"The integral {name}", self._block(block)
        yield "The price", statement_lines(statement(self._layout), self._notation)
        if self._in_powers and has_forward(self._in_powers):
            yield "At the money forward", self._forward(self._in_powers)

    def _cumulant(self) -> Iterator[str]:
        exponent = self._notation.maturity * Cumulant(0, self._notation.own(z))
        yield f"  The process X has E[exp({self._own(z)}·X)] = {self._text(sympy.exp(exponent))}, where"
        yield from equation_lines(shorthand([exponent], self._layout), self._printer)

    def _density(self) -> Iterator[str]:
        density, at = self._notation.model.density, self._own(x)
        tilt, left_tilt = (sympy.exp(tilt_on(density, side) * x) for side in (1, -1))
        right, left = (_density_on(side, density) for side in ("right", "left"))
        mirrored = "the same power series" if density.left is None else self._own(left / left_tilt)
        mirrored, direct = (
            "0" if density.left == 0 else mirrored,
            self._own(tilt * right) if density.right else "0",
        )
        yield f"  For {at} > 0, the density of the process X is {direct} at {at} and {mirrored} at -{at}:"
        sides = {function: side for function, side in ((right, density.right), (left, density.left)) if side}
        for function, integral in sides.items():
            yield from wrapped(f"  {self._own(function)} = {self._integral(integral)}")
        parts = [self._notation.own(e) for e in (tilt, left_tilt, *(s.integrand for s in sides.values()))]
        yield from equation_lines(shorthand(parts, self._layout), self._printer)

    def _integral(self, integral: Integral) -> str:
        measure = " ".join(f"d{self._own(s)}/(2πi)" for s in integral.variables)
        return f"{'∫' * len(integral.variables)} {self._own(integral.product.as_sympy())} {measure}"

    def _payoff(self) -> Iterator[str]:
        layout = self._layout
        for leg in layout.legs:
            ratio = self._text(sympy.log(self._notation.terminal / leg.level))
            y = f"{self._text(layout.log_price)} = {ratio} = {self._text(leg.moneyness)} + X"
            yield from wrapped(f"  With {y}, the payoff gains {self._text(indicator(leg.when) * leg.pays)}")
        yield "  Whatever has no breakpoint is priced by the cumulant."
        if layout.no_series:
            yield "  A gain is worth the integral of its Laplace transform times E[exp(z·y)]."
        if layout.named:
            yield "  An exponential only moves the mean of a normal law, so each gain is a plain tail."
            yield "  Under the factor exp(p·y) that mean is k + p·Var(X), which in deviations is a d below."
        if any(len(leg.branches) > 1 for leg in layout.legs):
            yield "  A gain that lies in one tail of the density is integrated over that tail."
            if any(block.kernel.span is not Span.TAIL for block in layout.blocks):
                yield "  Otherwise a fractional power is integrated on each side of X = 0."
            if any(use.exponent.is_Integer for use in layout.uses):
                yield "  Otherwise, by parity, a whole power is its moment less the integral over the other."
            if all(len(leg.branches) > 2 for leg in layout.legs):
                yield "  At the money, only the terms without a power of the moneyness are left."

    def _forward(self, in_powers: PartFormula) -> Iterator[str]:
        titles = (
            "Where the forward is the strike, the moneyness is",
            "and the price is exactly",
            "For a small volatility, the leading term is an approximation of the price:",
            "Solving it gives an approximation of the volatility:",
        )
        for title, equation in zip(titles, forward_equations(in_powers), strict=True):
            yield from Work(in_powers.notation).titled(title, equation)

    def _block(self, block: Block) -> Iterator[str]:
        use, work = symbolic_term(block, self._notation), self._work
        pairs = "the exponential pair and " * (block.kernel.growth is not Exponential.NONE)
        origin = f"{block_as_integral(block, self._printer)}, by {pairs}the Beta integral"
        yield from work.lines(block.series, origin, block.factorization.bypassed)
        named = call(use, self._layout)
        yield from work.titled("Series", Equation(named, sympy.S.Zero, arranged_term(use, self._notation)))
        if (closed := dict(self._layout.named).get(block)) is not None:
            yield from work.titled("Sum of the series", Equation(named, self._notation.own(closed)))

    def _own(self, expression: sympy.Basic) -> str:
        return self._work.own(expression)

    def _text(self, expression: sympy.Basic) -> str:
        return self._printer.doprint(expression)


def numbered(title: str, sections: Iterable[Section]) -> str:
    """The steps as one text."""
    texts = ("\n".join([f"{n}. {heading}", *lines]) for n, (heading, lines) in enumerate(sections, start=1))
    return "\n\n".join([title, *texts])
