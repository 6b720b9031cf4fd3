"""Pictures of formulas: the poles behind one, and its error beside those of the rival methods."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import sympy

from mellin.engine.integrand.parameter_values import Values
from mellin.plots.canvas import (
    GREY,
    assignments,
    axes,
    check_kind,
    escaped_text,
    finish_axes,
    new_figure,
    set_fonts,
    shortened,
)
from mellin.plots.convergence_plots import (
    REFERENCE_DIGITS,
    SMALLEST_ERROR,
    ErrorCurve,
    draw_curve,
    error_curve,
    error_of,
    label_errors,
)
from mellin.plots.pictures import draw_poles
from mellin.plots.scene import Scene, assumptions_hold, geometry_values
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from payoffs import catalogue, rivals
from payoffs.claims import Claim, one_asset_claim
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.market_values import MarketValues, read_market
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.legs.blocks import BlockTerm
from payoffs.generation.in_memory import truncated_price
from payoffs.language.payoff_printer import as_typed
from payoffs.models import Model, SymmetricVarianceGamma, VarianceGamma
from payoffs.models.base import parameter_names, parameters_by_name
from payoffs.pricing import price

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPERS_MODELS: dict[type[Model], Model] = {
    VarianceGamma: VarianceGamma(0.2, 0.85, -0.1),
    SymmetricVarianceGamma: SymmetricVarianceGamma(0.2, 0.85),
}
_PAPERS_SPOT, _PAPERS_STRIKE = 4500, 4000
_LEWIS = {
    "cash_or_nothing_call": rivals.lewis_cash_or_nothing,
    "asset_or_nothing_call": rivals.lewis_asset_or_nothing,
}
_INDICES = (*range(1, 10), *range(10, 20, 2), *range(20, 40, 4), 40, 50, 60, 80, 100)
_NODES = (1, 2, 3, 5, 10, 15, 25, 50, 100)
_LIMITS = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000)
_PATHS = (10, 100, 1000, 10_000, 100_000)
_CARR_MADAN, _GAUSS_LAGUERRE = "Carr–Madan: limit of integration", "Gauss–Laguerre: nodes"
_LETTERS = {"spot": "S", "maturity": "tau", "rate": "r", "dividend": "q"}


def plot_formula(
    formula: Claim, model: Model | None, kind: str, ax: Axes | None, market: Mapping[str, Any]
) -> Figure:
    check_kind(kind, ("poles", "truncation"))
    if not (layout := one_asset_formula(formula.payoff, formula.model, Presentation.IN_POWERS)).block_terms:
        reason = layout.no_series or "the cumulant alone prices this payoff"
        raise InputError(f"the formula has no series to draw: {reason}")
    option = _Option(formula, _model(formula, model), _completed(formula, market))
    if kind == "poles":
        return draw_poles(_scene(option), ax, option.name)
    target = axes(ax, 5.2, 4)
    _draw_errors(target, option)
    return finish_axes(target, f"{option.name}\n{option.caption}", "beside")


def paper_comparison() -> Figure:
    """Error against truncation at one market from each of the paper's Tables 1, 3, 4 and 6."""
    figure = new_figure(8, 6.6)
    symmetric, skewed = _PAPERS_MODELS[SymmetricVarianceGamma], _PAPERS_MODELS[VarianceGamma]
    panels = {
        1: ("cash_or_nothing_call", symmetric, 5000, 2),
        3: ("european_call", symmetric, 3000, sympy.Rational(1, 12)),
        4: ("cash_or_nothing_call", skewed, 5000, 2),
        6: ("european_call", symmetric, 4500, 2),
    }
    grid = figure.subplots(2, 2, sharex=True, sharey=True).flatten()
    for ax, (table, (payoff, model, spot, maturity)) in zip(grid, panels.items(), strict=True):
        market = {"spot": spot, "strike": _PAPERS_STRIKE, "maturity": maturity, "rate": 0.01}
        _draw_errors(ax, _Option(one_asset_claim(payoff, model), model, market))
        where = f"$S$ = {spot},  $\\tau$ = {maturity},  $\\theta$ = {getattr(model, 'theta', 0)}"
        finish_axes(ax, f"Table {table}: {_in_words(payoff)}\n{where.replace('-', '−')}", None)
        ax.label_outer()
    entries = {line.get_label(): line for ax in grid[::-1] for line in ax.lines}
    set_fonts(figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False))
    return figure


@dataclass(frozen=True)
class _Option:
    formula: Claim
    model: Model
    market: dict[str, Any]

    @property
    def layout(self) -> PartFormula:
        return one_asset_formula(self.formula.payoff, self.formula.model, Presentation.IN_POWERS)

    @property
    def name(self) -> str:
        payoff, model = self.formula.payoff, re.sub("(?<=[a-z])(?=[A-Z])", " ", type(self.model).__name__)
        typed = shortened(as_typed(payoff.expression).replace("**", "^"), 36)
        pays = _in_words(payoff.name) if payoff.name else typed
        return escaped_text(f"{pays} under {model.replace('Black Scholes', 'Black–Scholes')}")

    @property
    def caption(self) -> str:
        names = [
            *catalogue.MARKET,
            *map(str, self.formula.payoff.parameters),
            *parameters_by_name(self.model),
        ]
        shown = (name for name in names if name != "dividend" or self.numbers[name])
        return assignments({sympy.Symbol(_LETTERS.get(name, name)): self.numbers[name] for name in shown})

    @cached_property
    def numbers(self) -> Mapping[str, Any]:
        return read_market(
            self.formula.payoff, self.formula.model, {**self.market, **parameters_by_name(self.model)}
        )


def _in_words(name: str) -> str:
    return name.replace("_or_", "-or-").replace("_", " ").capitalize()


def _model(formula: Claim, model: Model | None) -> Model:
    """By default the paper's, or the middle of the typical range."""
    kind = formula.model
    if model is None:
        return _PAPERS_MODELS.get(kind) or kind(**{n: sum(ends) / 2 for n, ends in kind.typical.items()})
    if type(model) is not kind:
        raise InputError(f"the model must be a {kind.__name__} with its parameters, not {model!r:.60}")
    return model


def _completed(formula: Claim, given: Mapping[str, Any]) -> dict[str, Any]:
    """The market given, completed by the paper's, whose spot and strike keep their ratio."""
    known = [*catalogue.MARKET, *(formula.payoff.keyword(s.name) for s in formula.payoff.parameters)]
    for name in given:
        if name in parameter_names(formula.model):
            raise InputError(f"{name} is a parameter of {formula.model.__name__}: pass it to the model")
        if name not in known:
            raise unknown_name("argument", name, known)
    anchor, papers = (
        ("spot", _PAPERS_SPOT) if "spot" in given else (formula.payoff.keyword("K"), _PAPERS_STRIKE)
    )
    scale = abs(exact(anchor, given.get(anchor, papers))) / papers or 1
    usual = {"K": _PAPERS_STRIKE * scale} | ({"H": 4200 * scale, "p": "1.01"} if formula.payoff.name else {})
    own = {
        formula.payoff.keyword(s.name): usual[s.name] for s in formula.payoff.parameters if s.name in usual
    }
    return {"spot": _PAPERS_SPOT * scale, **own, "maturity": 2, "rate": "0.01", **given}


def _scene(option: _Option) -> Scene:
    """The first integral of the formula, derived anew if its poles collide at this market."""
    layout = option.layout
    use, notation = layout.block_terms[0], layout.notation
    values = dict(use.block.series.cone.sample) | _placing_values(option, use)
    series = (
        use.block.series if assumptions_hold(use.block.series, values) else use.block.at_values(values).series
    )
    return Scene(series.integral, series, values, notation.in_printed_names)


def _placing_values(option: _Option, use: BlockTerm) -> Values:
    """The numbers in the Gammas, less those that depend on a parameter of the payoff without a value."""
    layout, integral = option.layout, use.block.series.integral
    absent = {s.name for s in layout.parameters if option.formula.payoff.keyword(s.name) not in option.market}
    point = MarketValues(
        layout, replace(option, market=dict.fromkeys(absent, 1) | option.market).numbers, REFERENCE_DIGITS
    )
    meanings = geometry_values(
        integral, {s: layout.notation.translate(s, use.arguments) for s in integral.parameters}
    )
    known = {s: point(x) for s, x in meanings.items() if absent.isdisjoint(map(str, x.free_symbols))}
    return {symbol: sympy.Rational(exact(str(meanings[symbol]), x)) for symbol, x in known.items()}


def _draw_errors(ax: Axes, option: _Option) -> None:
    formula, model, market = option.formula, option.model, option.market
    true = price(formula, model, digits=REFERENCE_DIGITS, **market)
    series = error_curve(
        partial(truncated_price, formula, {**market, **parameters_by_name(model)}), _INDICES, true
    )
    draw_curve(ax, series, 0, "series: upper limit of every index")
    for draw in _rivals(ax, option, true):
        # A rival that refuses this model or market does not apply.
        with suppress(InputError, AccuracyError):
            draw()
    ax.set_xscale("log")
    label_errors(ax, "truncation", true)


def _rivals(ax: Axes, option: _Option, true: Any) -> Iterator[Callable[[], object]]:
    """Each keeps its own colour and marker, whichever others apply."""
    name, model, market = option.formula.payoff.name, option.model, option.market

    def curve(method: Callable[..., float], keyword: str, truncations: Iterable[int]) -> ErrorCurve:
        return error_curve(
            lambda truncation: method(model, **market, **{keyword: truncation}), truncations, true
        )

    if name == "european_call":
        yield lambda: draw_curve(ax, curve(rivals.carr_madan, "limit", _LIMITS), 1, _CARR_MADAN)
        yield lambda: draw_curve(ax, curve(rivals.gauss_laguerre, "nodes", _NODES), 2, _GAUSS_LAGUERRE)
    yield lambda: draw_curve(ax, _standard_errors(option, true), 3, "Monte Carlo: paths (standard error)")
    if name in _LEWIS:
        look: dict[str, Any] = {"color": GREY, "ls": "--", "lw": 1, "label": "Lewis: not truncated"}
        yield lambda: ax.axhline(error_of(_LEWIS[name](model, **market), true), **look)


def _standard_errors(option: _Option, true: Any) -> ErrorCurve:
    """From one long run, since a short one may never reach the money."""
    payoff: Any = option.formula.payoff
    error = rivals.monte_carlo(payoff, option.model, paths=_PATHS[-1], **option.market).standard_error
    if not error:
        raise AccuracyError("every path pays the same")
    return [
        (n, max(error * math.sqrt(_PATHS[-1] / n) / (abs(float(true)) or 1), SMALLEST_ERROR)) for n in _PATHS
    ]
