"""The derivation of a formula as numbered sections, in the order of the paper, as text or as LaTeX.

For each part they give the law, the payoff, each Mellin-Barnes integral with its residues, and the price.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import sympy

from mellin.engine.display.arrangement import Equation
from mellin.engine.display.paragraphs import (
    Paragraph,
    Piece,
    display,
    paragraph_latex,
    paragraph_lines,
    sentence,
)
from mellin.engine.display.series_printing import method_steps
from mellin.engine.integral import Integral
from payoffs.derivation.display.formula_text import (
    latex_typesetter,
    statement_lines,
    statement_rows,
    text_typesetter,
)
from payoffs.derivation.formula.money_forward import forward_equations, has_forward_series
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.repeated_parts import with_repeated_parts_named
from payoffs.derivation.formula.statement import Statement, call_of, shorthand_of
from payoffs.derivation.joint.quadrant_series import wedge_series
from payoffs.derivation.joint.region_prices import RegionPrice
from payoffs.derivation.legs.blocks import Block, arranged_term, name_of_side, symbolic_term
from payoffs.derivation.legs.factorization import Exponential, Span
from payoffs.derivation.notation import (
    DISTANCE,
    GROWTH_RATE,
    BarnesIntegral,
    Cumulant,
    Expectation,
    IntegralOver,
    Notation,
)
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Density, tilt_on
from payoffs.models.symbolic import MixedLaw, x, z

_X = sympy.Symbol("X")
"""The value of the process at maturity."""

_Item = Paragraph | Equation | Statement


class _Section(NamedTuple):
    """`part` has the notation in which the section is printed."""

    part: PartFormula
    heading: Sequence[Piece]
    items: Iterable[_Item]


def steps_text(statements: Sequence[Statement], in_powers: PartFormula | None = None) -> str:
    """The steps of all the parts. `in_powers` is the formula of one asset in powers of the moneyness."""
    texts = []
    for number, (part, heading, items) in enumerate(_all_sections(statements, in_powers), start=1):
        text = text_typesetter(part)
        lines = paragraph_lines(Paragraph([f"{number}. ", *heading], indent=0), text)
        for item in items:
            if isinstance(item, Paragraph):
                lines += paragraph_lines(item, text)
            else:
                lines += statement_lines(item) if isinstance(item, Statement) else text.equation_lines([item])
        texts.append("\n".join(lines))
    return "\n\n".join(texts)


def steps_latex(statements: Sequence[Statement], in_powers: PartFormula | None = None) -> str:
    """The same as sections for the body of a document."""
    blocks = []
    for part, heading, items in _all_sections(statements, in_powers):
        latex = latex_typesetter(part)
        blocks.append(rf"\subsection*{{{paragraph_latex(Paragraph(heading), latex)}}}")
        for kind, alike in groupby(items, type):
            if kind is Equation:
                blocks[-1] += "\n" + display(
                    latex.equation_lines(e for e in alike if isinstance(e, Equation))
                )
                continue
            for item in alike:
                if isinstance(item, Statement):
                    blocks[-1] += "\n" + display(statement_rows(item))
                    blocks += (paragraph_latex(remark, latex) for remark in item.remarks)
                elif isinstance(item, Paragraph):
                    blocks.append(paragraph_latex(item, latex))
    return "\n\n".join(blocks)


def _all_sections(statements: Sequence[Statement], in_powers: PartFormula | None) -> Iterator[_Section]:
    for number, statement in enumerate(statements, start=1):
        ending = [f", for part {number}"] if len(statements) > 1 else []
        result = "The Greek" if statement.part.variables else "The price"
        for heading, items in (*_PartSteps(statement.part).sections(), ([result], [statement])):
            yield _Section(statement.part, [*heading, *ending], items)
    if in_powers and has_forward_series(in_powers):
        yield _Section(in_powers, ["At the money forward"], _forward_items(in_powers))


def block_as_integral(block: Block, notation: Notation) -> sympy.Expr:
    """What a block is: an integral over one side of the density, or the density at the level."""
    weight, density = block.weight, sympy.Function(block.name)
    if weight.span is Span.POINT:
        return density(notation.translate(DISTANCE))
    u, start, end = {
        Span.TAIL: (x - DISTANCE, DISTANCE, sympy.oo),
        Span.NEAR: (DISTANCE - x, 0, DISTANCE),
        Span.ACROSS: (x + DISTANCE, 0, sympy.oo),
    }[weight.span]
    exponential = {
        Exponential.NONE: 1,
        Exponential.FROM_LEVEL: sympy.exp(GROWTH_RATE * u),
        Exponential.FROM_LEVEL_LESS_ONE: sympy.exp(GROWTH_RATE * u) - 1,
        Exponential.MERGED: sympy.exp(GROWTH_RATE * x),
    }[weight.exponential]
    return notation.translate(IntegralOver(u**weight.exponent * exponential * density(x), x, start, end))


def _equal(left: sympy.Expr, right: sympy.Expr) -> sympy.Basic:
    return sympy.Eq(left, right, evaluate=False)


_Heading = list[Piece]


class _PartSteps:
    def __init__(self, part: PartFormula) -> None:
        self._part, self._notation, self._translate = part, part.notation, part.notation.translate

    def sections(self) -> Iterator[tuple[_Heading, Iterable[_Item]]]:
        part = self._part
        if part.regions:
            yield from self._region_sections(part.regions)
            return
        if not self._notation.underlying.market.is_one_asset:
            yield ["The reduction to one asset"], self._reduction()
        if part.no_series:
            yield ["The cumulant"], self._cumulant()
        elif mixture := self._notation.model.mixture:
            yield ["The mixture"], self._mixture(mixture)
        else:
            yield ["The density"], self._density(self._notation.model.density, ["the process ", _X])
        yield ["The payoff"], self._payoff()
        if part.variables:
            yield ["The derivative"], self._derivative()
        for block in part.blocks:
            call = call_of(symbolic_term(block, self._notation), part)
            yield ["The integral ", call], self._block(block, call)

    def _reduction(self) -> Iterator[_Item]:
        notation = self._notation
        times = [] if notation.numeraire == 1 else [notation.numeraire, " times "]
        yield sentence("The payoff is ", *times, "a function of one asset, ", notation.terminal, ".")
        if times:
            yield sentence(
                "With ", times[0], " as the numeraire, the law of ", _X, " is tilted exponentially."
            )
        if self._part.is_sampled:
            yield sentence(
                "An increment enters the average with the share of the fixings that are still ahead of it."
            )
            return
        yield sentence(
            f"The asset then follows {notation.underlying.model.__name__}",
            ", with" if notation.reduction else ".",
        )
        yield from (Equation(*entry) for entry in notation.reduction.items())

    def _moment(self, exponent: sympy.Expr) -> sympy.Basic:
        return _equal(Expectation(sympy.exp(self._translate(z) * _X)), sympy.exp(exponent, evaluate=False))

    def _cumulant(self) -> Iterator[_Item]:
        exponent = self._notation.maturity * Cumulant(0, self._translate(z))
        yield sentence("The process ", _X, " has ", self._moment(exponent), ", where")
        yield from with_repeated_parts_named(shorthand_of([exponent], self._notation), self._notation)

    def _mixture(self, mixture: Sequence[MixedLaw]) -> Iterator[_Item]:
        for law in mixture:
            weight, cumulant = self._translate(law.weight), self._translate(law.cumulant)
            each = (
                ["For each ", sympy.Ge(self._translate(law.index), law.first), ", with"]
                if law.index
                else ["With"]
            )
            yield sentence(
                *each, " the probability ", weight, ", the process ", _X, " has ", self._moment(cumulant), "."
            )
            yield from self._density(law.density, [_X - self._translate(law.location)])

    def _density(self, density: Density, subject: Sequence[Piece]) -> Iterator[_Item]:
        at, functions = (
            self._translate(x),
            {side: sympy.Function(name_of_side(density, side))(x) for side in (1, -1)},
        )
        integrals, values = {1: density.right, -1: density.left}, {}
        for side, stated in integrals.items():
            tilted = self._translate(sympy.exp(side * tilt_on(density, side) * x) * functions[side])
            values[side] = "the same power series" if stated is None else tilted if stated else "0"
        yield sentence(
            "For ",
            sympy.Gt(at, 0, evaluate=False),
            ", the density of ",
            *subject,
            " is ",
            values[1],
            " at ",
            at,
            " and ",
            values[-1],
            " at ",
            -at,
            ":",
        )
        equations = {functions[side]: self._integral(stated) for side, stated in integrals.items() if stated}
        yield from (Equation(self._translate(left), right) for left, right in equations.items())
        printed = [*equations.values(), *(value for value in values.values() if not isinstance(value, str))]
        yield from shorthand_of(printed, self._notation)

    def _integral(self, integral: Integral) -> sympy.Expr:
        return self._translate(BarnesIntegral(integral.product.as_sympy(), *integral.variables))

    def _payoff(self) -> Iterator[_Item]:
        part, terminal = self._part, self._notation.terminal
        for level, gain in dict.fromkeys((leg.level, indicator(leg.when) * leg.pays) for leg in part.legs):
            y = _equal(part.y, sympy.log(terminal / level))
            yield sentence("With ", y, " = ", part.moneyness[level] + _X, ", the payoff gains ", gain)
        yield sentence("Whatever has no breakpoint is priced by the cumulant.")
        if part.no_series:
            transform = Expectation(sympy.exp(self._translate(z) * part.y))
            yield sentence("A gain is worth the integral of its Laplace transform times ", transform, ".")
        if part.closed_sums:
            yield sentence(
                "An exponential only moves the mean of a normal law, so each gain is a plain tail."
            )
            yield sentence(
                "Each d below is that mean, in standard deviations, under one exponential of the gain."
            )
        if any(len(leg.branches) > 1 for leg in part.legs):
            yield sentence("A gain that lies in one tail of the density is integrated over that tail.")
            if any(block.weight.span in (Span.NEAR, Span.ACROSS) for block in part.blocks):
                yield sentence(
                    "Otherwise a fractional power is integrated on each side of ",
                    _equal(_X, sympy.S.Zero),
                    ".",
                )
            if any(term.exponent.is_Integer for term in part.block_terms):
                yield sentence(
                    "Otherwise, by parity, a whole power is its moment less the integral over the other."
                )
            if all(leg.has_branch_at_the_money for leg in part.legs):
                yield sentence("At the money, only the terms without a power of the moneyness are left.")

    def _derivative(self) -> Iterator[_Item]:
        first, *second = self._part.variables
        yield sentence(
            f"The price is differentiated {'twice ' if second else ''}in ", first, ", under its integrals."
        )
        yield sentence("A prime on a symbol of the shorthand marks its derivative.")
        if self._part.block_terms:
            derivative = " marks its derivative in that symbol, or in the logarithm of a scale such as "
            yield sentence("A further subscript on ", sympy.Symbol("f"), derivative, self._translate(x), ".")
            yield sentence("If that derivative is a sum, its terms are numbered.")

    def _block(self, block: Block, call: sympy.Expr) -> Iterator[_Item]:
        pair = "" if block.weight.exponential is Exponential.NONE else "the exponential pair and "
        means = [] if block.weight.span is Span.POINT else [f", by {pair}the Beta integral"]
        origin = [block_as_integral(block, self._notation), *means]
        yield from method_steps(block.series, origin, self._translate, block.factorization.bypassed)
        yield sentence("Series" if block.elementary is None else "Sum of the series")
        yield Equation(
            call, sympy.S.Zero, arranged_term(symbolic_term(block, self._notation), self._notation)
        )
        if (closed := dict(self._part.closed_sums).get(block)) is not None:
            yield from (sentence("Sum of the series"), Equation(call, self._translate(closed)))

    def _region_sections(self, regions: RegionPrice) -> Iterator[tuple[_Heading, Iterable[_Item]]]:
        yield ["The regions"], _region_items(regions)
        if regions.probabilities:
            quadrants, wedge = regions.quadrants, regions.probabilities[-1]
            origin = ["the density over a quadrant, with one fold for each exponential in it"]
            steps = method_steps(wedge_series(quadrants.has_clock), origin, quadrants.translate)
            yield ["The integral ", wedge.left], [*steps, sentence("Series"), wedge]


def _forward_items(part: PartFormula) -> Iterator[_Item]:
    titles = (
        "Where the forward is the strike, the moneyness is",
        "and the price is exactly",
        "For a small volatility, the leading term is an approximation of the price:",
        "Solving it gives an approximation of the volatility:",
    )
    for title, equation in zip(titles, forward_equations(part), strict=True):
        yield from (sentence(title), equation)


def _region_items(regions: RegionPrice) -> Iterator[_Item]:
    yield sentence("The payoff is a sum of monomials in the two prices, each paid on a region of the plane.")
    if regions.probabilities:
        yield sentence(
            "A term is worth its moment times the probability of its region, under the law that it tilts."
        )
    if regions.cumulant:
        y_1, y_2, z_1, z_2 = sympy.symbols("y_1 y_2 z_1 z_2")
        transform = sympy.gamma(-z_2) * sympy.gamma(z_1 + z_2) / sympy.gamma(z_1 + 1)
        yield sentence(
            "The region ",
            sympy.exp(y_1) > 1 + sympy.exp(y_2),
            " has the transform ",
            transform,
            ", by the binomial pair.",
        )
        yield sentence("Each monomial shifts it, and the sum is integrated against the joint moments.")
