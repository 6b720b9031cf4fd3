"""The tables as plain text."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from payoffs.tables.paper_tables import NU, RATE, SIGMA, STRIKE, TableCell, last_place

_EXTRA_DECIMALS = 2
_HEADINGS = {
    "series": "series to {}",
    "lewis": "Lewis",
    "carr_madan": "Carr-Madan to {}",
    "gauss_laguerre": "Laguerre, {} nodes",
    "monte_carlo": "{} paths",
}


def render(cells: Iterable[TableCell]) -> str:
    """Each table with two more decimals than the paper, and beneath it the prints that differ."""
    listed = list(cells)
    opening = f"Variance Gamma with sigma = {SIGMA}, nu = {NU}; strike = {STRIKE}, rate = {RATE}."
    tables = ("\n".join(_table(table)) for table in _groups(listed, lambda cell: cell.table))
    wrong = sum(not cell.agrees for cell in listed)
    closing = f"* The print differs in {wrong} of {len(listed)} cells."
    if any(cell.interval for cell in listed):
        closing += " A simulation shows its 95% interval, and the paper's own run in brackets."
    return "\n\n".join([opening, *tables, closing])


def _groups(items: Iterable, key: Callable[..., Hashable]) -> list[list]:
    groups: dict[Hashable, list] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _table(cells: Sequence[TableCell]) -> Iterator[str]:
    yield f"Table {cells[0].table}"
    lines = _groups(cells, lambda cell: (_caption(cell), _family(cell), cell.maturity, cell.spot))
    for block in _groups(lines, lambda line: (_caption(line[0]), *map(_heading, line))):
        yield f"\n  {_caption(block[0][0])}"
        yield from _aligned(block)
    for cell in (cell for cell in cells if not cell.agrees):
        place = f"maturity {cell.maturity}, spot {cell.spot}, {_heading(cell)}"
        yield f"  * {place}: printed {cell.printed}, recomputed {_figure(cell)}"


def _family(cell: TableCell) -> str:
    """Lewis's one column stands beside the series."""
    return "series" if cell.method == "lewis" else cell.method


def _caption(cell: TableCell) -> str:
    return f"{cell.payoff}, theta = {cell.theta}" + (", relative error" if "%" in cell.printed else "")


def _heading(cell: TableCell) -> str:
    return _HEADINGS[cell.method].format(cell.truncation)


def _aligned(block: Sequence[Sequence[TableCell]]) -> Iterator[str]:
    rows = [["maturity", "spot", *(f"{_heading(cell)} " for cell in block[0])]]
    rows += [[line[0].maturity, line[0].spot, *map(_entry, line)] for line in block]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)).rstrip()


def _entry(cell: TableCell) -> str:
    return _figure(cell) + (" " if cell.agrees else "*")


def _figure(cell: TableCell) -> str:
    decimals = last_place(cell.printed)
    if cell.interval:
        return f"{cell.value:.{decimals}f} ± {cell.interval[1] - cell.value:.{decimals}f} ({cell.printed})"
    return f"{cell.value:.{decimals + _EXTRA_DECIMALS}f}" + "%" * cell.printed.endswith("%")
