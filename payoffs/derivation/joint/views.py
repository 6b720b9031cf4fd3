"""A joint formula as text, as LaTeX and step by step."""

from collections.abc import Iterator, Sequence

from payoffs.claims import payoff_in_words
from payoffs.derivation.display.derivation_steps import Section, Steps
from payoffs.derivation.display.formula_printers import FormulaTextPrinter
from payoffs.derivation.display.formula_text import equation_lines, statement_lines, wrapped
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import Equation
from payoffs.derivation.joint import quadrant_series
from payoffs.derivation.joint.assembly import Portion
from payoffs.derivation.joint.region_prices import RegionLayout
from payoffs.derivation.latex import statement_latex
from payoffs.derivation.work import Work


def joint_text(portions: Sequence[Portion]) -> str:
    """The formula with its shorthand and conditions, without a title."""
    texts = ["\n".join(statement_lines(portion.statement, portion.notation)) for portion in portions]
    if len(texts) == 1:
        return texts[0]
    parts = (
        f"Part {n} pays {payoff_in_words(p.pays)}\n\n{text}"
        for n, (p, text) in enumerate(zip(portions, texts, strict=True), 1)
    )
    return "\n\n".join([f"The price is the sum of those of {len(texts)} parts.", *parts])


def joint_latex(portions: Sequence[Portion]) -> str:
    blocks = [statement_latex(portion.statement, portion.notation) for portion in portions]
    if len(blocks) == 1:
        return blocks[0]
    rows = (f"\\text{{Part {n} of the sum}} \\\\\n{block}" for n, block in enumerate(blocks, start=1))
    return "\\begin{gathered}\n" + " \\\\\n".join(rows) + "\n\\end{gathered}"


def joint_steps(portions: Sequence[Portion]) -> Iterator[Section]:
    for number, portion in enumerate(portions, start=1):
        layout = portion.layout
        sections = (
            _of_line(portion, layout) if isinstance(layout, PartFormula) else _of_regions(portion, layout)
        )
        yield from (
            (f"{title}, for part {number}" if len(portions) > 1 else title, lines)
            for title, lines in sections
        )


def _of_line(portion: Portion, layout: PartFormula) -> Iterator[Section]:
    notation, show = portion.notation, FormulaTextPrinter(portion.notation)
    numeraire, asset = map(show.doprint, (notation.numeraire, notation.terminal))
    lines = wrapped(
        f"  The payoff is {f'{numeraire} times ' * (numeraire != '1')}a function of one asset, {asset}."
    )
    if numeraire != "1":
        lines.append(f"  With {numeraire} as the numeraire, the law of X is tilted exponentially.")
    if notation.projection.sampled:
        lines.append(
            "  An increment enters the average with the share of the fixings that are still ahead of it."
        )
    else:
        ending = ", with" if notation.reduction else "."
        lines.append(f"  The asset then follows {notation.projection.model.__name__}{ending}")
        lines += equation_lines([Equation(*definition) for definition in notation.reduction.items()], show)
    yield "The reduction to one asset", lines
    yield from Steps(layout).sections()


def _of_regions(portion: Portion, layout: RegionLayout) -> Iterator[Section]:
    lines = ["  The payoff is a sum of monomials in the two prices, each paid on a region of the plane."]
    if layout.quadrants:
        lines.append(
            "  A term is worth its moment times the probability of its region, under the law that it tilts."
        )
    if layout.no_series:
        lines.append(
            "  The region exp(y_1) > 1 + exp(y_2) has the transform Γ(-z_2)·Γ(z_1 + z_2)/Γ(z_1 + 1), by the"
        )
        lines.append(
            "  binomial pair. Each monomial shifts it, and the sum is integrated against E[exp(z·y)]."
        )
    yield "The regions", lines
    if quadrants := layout.quadrants:
        work, series = Work(portion.notation, quadrants.given), next(e for e in layout.functions if e.series)
        origin = "the density over a quadrant, with one fold for each exponential in it"
        rows = work.lines(quadrant_series.wedge_series(quadrants.has_clock), origin)
        yield (
            f"The integral {FormulaTextPrinter(portion.notation).doprint(series.left)}",
            [*rows, *work.titled("Series", series)],
        )
    yield "The price", statement_lines(portion.statement, portion.notation)
