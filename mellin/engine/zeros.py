"""Where on a box of indices the zeros of an integrand leave nothing to sum."""

import sympy

from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.poles.assumptions import Sample
from mellin.engine.poles.collisions import by_singularity, resolve
from mellin.engine.poles.index_cells import Cell, least


def vanishes_throughout(cell: Cell, form: Affine, is_gamma: bool) -> bool:
    """Whether a linear factor, or the reciprocal of a Gamma, is 0 on the whole cell."""
    resolved = resolve(form)
    if any(local.offset or not local.is_constant for local in map(cell.pull, resolved.others)):
        return False
    local = cell.pull(resolved.rational)
    if not is_gamma:
        return local.is_constant and local.offset == 0
    whole = all(slope.is_Integer for slope in local.slopes) and local.offset.is_integer
    return bool(whole and least(local.scaled(-1), cell.counts).is_nonnegative)


def without_zeros(cell: Cell, reciprocals: list[Affine]) -> Cell | None:
    """The cell less each endless tail on which a 1/Γ is 0, or None if between them they leave nothing."""
    rational = [form for form in reciprocals if all(x.is_Rational for x in (*form.slopes, form.offset))]
    for form in rational:
        cell = _without_tail(cell, cell.pull(form))
    counts = [count for count in cell.counts if count is not None]
    if any(count.is_nonpositive for count in counts):
        return None
    numeric = all(number.is_number for number in (*counts, *(form.offset for form in cell.origin)))
    return cell if len(rational) < 2 or not numeric or _survives(cell, rational) else None


def _without_tail(cell: Cell, form: Affine) -> Cell:
    if form.offset.is_Integer and all(slope.is_Integer and slope <= 0 for slope in form.slopes):
        for place, slope in enumerate(form.slopes):
            if slope and cell.counts[place] is None:
                cell = cell.run(place, sympy.S.Zero, sympy.ceiling(form.offset / -slope))
    return cell


def _survives(cell: Cell, reciprocals: list[Affine]) -> bool:
    corners = (cell.pull(form).offset for form in reciprocals)
    if not any(corner.is_Integer and corner <= 0 for corner in corners):
        return True
    verdicts = by_singularity(cell, reciprocals[0], True, Sample())
    return any(_survives(part, reciprocals[1:]) for part, vanishes in verdicts if not vanishes)
