"""Pictures of formulas: the poles behind one, and its error beside those of the rival methods."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from mellin.engine.series import Series
from mellin.plots.canvas import (
    GREY,
    assignments,
    axes,
    check_kind,
    finish,
    letter,
    new_figure,
    plain,
    shortened,
)
from mellin.plots.pictures import draw_poles
from mellin.plots.scene import Scene, placing
from mellin.plots.truncation import DIGITS, FLOOR, Curve, draw_curve, errors, label_errors
from mellin.runtime.errors import AccuracyError, InputError
from mellin.runtime.precision import exact
from payoffs import catalogue, rivals
from payoffs.derivation.blocks import Block
from payoffs.derivation.formula import Formula, derive
from payoffs.derivation.point import Point, read_market
from payoffs.derivation.summation import cut_off
from payoffs.language.writing import written
from payoffs.models import Model, SymmetricVarianceGamma, VarianceGamma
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
_TRUNCATION = "truncation"


def plot_formula(
    formula: Formula, model: Model | None, kind: str, ax: Axes | None, market: Mapping[str, Any]
) -> Figure:
    check_kind(kind, ("poles", "truncation"))
    option = _Option(formula, _model(formula, model), _completed(formula, market))
    if kind == "poles":
        return draw_poles(_scene(option), ax, option.name)
    target = axes(ax, 7.4, 4)
    _draw_errors(target, option)
    return finish(target, f"{option.name}\n{option.caption}", "beside")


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
        _draw_errors(ax, _Option(derive(payoff, model), model, market))
        where = f"$S$ = {spot},  $\\tau$ = {maturity},  $\\theta$ = {getattr(model, 'theta', 0)}"
        finish(ax, f"Table {table}: {payoff.replace('_', ' ')}\n{where.replace('-', '−')}", None)
        ax.label_outer()
    entries = {line.get_label(): line for ax in grid[::-1] for line in ax.lines}
    letter(figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False))
    return figure


@dataclass(frozen=True)
class _Option:
    formula: Formula
    model: Model
    market: Mapping[str, Any]

    @property
    def name(self) -> str:
        payoff = self.formula.payoff
        pays = (payoff.name or "").replace("_", " ") or shortened(written(payoff.expression), 36)
        return plain(f"{pays} under {re.sub('(?<=[a-z])(?=[A-Z])', ' ', type(self.model).__name__)}")

    @property
    def caption(self) -> str:
        letters = {"spot": "S", "maturity": "tau", "rate": "r", "dividend": "q"}
        shown = {name: value for name, value in self.numbers.items() if value or name != "dividend"}
        return assignments({sympy.Symbol(letters.get(name, name)): value for name, value in shown.items()})

    @cached_property
    def numbers(self) -> dict[str, Any]:
        return read_market(self.formula.payoff, self.formula.model, {**self.market, **vars(self.model)})


def _model(formula: Formula, model: Model | None) -> Model:
    """By default the paper's, or the middle of the typical range."""
    kind = formula.model
    if model is None:
        return _PAPERS_MODELS.get(kind) or kind(**{n: sum(ends) / 2 for n, ends in kind.typical.items()})
    if type(model) is not kind:
        raise InputError(f"the model must be a {kind.__name__} with its parameters, not {model!r:.60}")
    return model


def _completed(formula: Formula, given: Mapping[str, Any]) -> dict[str, Any]:
    """The market given, completed by the paper's, whose spot and strike keep their ratio."""
    if clash := [name for name in formula.model._names() if name in given]:
        raise InputError(f"{clash[0]} is a parameter of {formula.model.__name__}: pass it to the model")
    keywords = catalogue.ARGUMENTS if formula.payoff.name else {}
    strike = keywords.get("K", "K")
    anchor, papers = ("spot", _PAPERS_SPOT) if "spot" in given else (strike, _PAPERS_STRIKE)
    scale = exact(anchor, given.get(anchor, papers)) / papers
    usual = {"K": _PAPERS_STRIKE * scale} | ({"H": 4200 * scale, "p": "1.01"} if keywords else {})
    own = {keywords.get(s.name, s.name): usual[s.name] for s in formula.payoff.parameters if s.name in usual}
    return {"spot": _PAPERS_SPOT * scale, **own, "maturity": 2, "rate": "0.01", **given}


def _scene(option: _Option) -> Scene:
    """The first integral of the formula. A payoff's parameter that has no value leaves the poles generic."""
    layout = option.formula._layout
    if not layout.uses:
        raise InputError("the formula has no series to draw: the cumulant alone prices this payoff")
    use, keywords = layout.uses[0], catalogue.ARGUMENTS if option.formula.payoff.name else {}
    absent = {s.name for s in layout.parameters if keywords.get(s.name, s.name) not in option.market}
    filled = replace(option, market={**dict.fromkeys(absent, 1), **option.market})
    if filled.numbers["spot"] == "atm":
        raise InputError("spot must be a finite real number, not 'atm'")
    point, own = Point(layout, filled.numbers, DIGITS), partial(layout.notation.own, given=use.arguments)
    series = use.block.series
    values = dict(series.cone._at) | {
        symbol: sympy.Rational(point(own(symbol)))
        for symbol in placing(series.integral, dict.fromkeys(series.integral.parameters))
        if absent.isdisjoint(s.name for s in own(symbol).free_symbols)
    }
    holds = all(assumption.xreplace(values) != sympy.false for assumption in series.assumptions)
    block = use.block if holds else use.block.pinned(values)
    return Scene(block.series.integral, _bent(block), values, layout.notation.own)


def _bent(block: Block) -> Series:
    """The series without the simplicial cones whose poles the contour bends around."""
    series, form = block.series, block.factorization.bypassed
    pole = form and sympy.gamma(form.at(series.integral.variables))
    bases = tuple(basis for basis in series.cone.bases if all(divisor.factor != pole for divisor in basis))
    return replace(series, cone=replace(series.cone, bases=bases))


def _draw_errors(ax: Axes, option: _Option) -> None:
    formula, model, market = option.formula, option.model, option.market
    true = price(formula, model, digits=DIGITS, **market)
    series = errors(partial(cut_off, formula, {**market, **vars(model)}), _INDICES, true)
    draw_curve(ax, series, 0, "series: upper limit of every index")
    for place, label, curve in _rivals(option, true):
        # A rival that refuses this model or market does not apply.
        with suppress(InputError, AccuracyError):
            draw_curve(ax, curve(), place, label)
    if lewis := _LEWIS.get(formula.payoff.name or ""):
        with suppress(InputError, AccuracyError):
            [(_, error)] = errors(lambda _: lewis(model, **market), [0], true)
            ax.axhline(error, color=GREY, ls="--", lw=1, label="Lewis: not truncated")
    ax.set_xscale("log")
    label_errors(ax, _TRUNCATION, true)


def _rivals(option: _Option, true: Any) -> Iterator[tuple[int, str, Callable[[], Curve]]]:
    model, market = option.model, option.market
    if option.formula.payoff.name == "european_call":
        yield (
            1,
            "Carr–Madan: limit of integration",
            partial(errors, lambda u: rivals.carr_madan(model, limit=u, **market), _LIMITS, true),
        )
        yield (
            2,
            "Gauss–Laguerre: nodes",
            partial(errors, lambda n: rivals.gauss_laguerre(model, nodes=n, **market), _NODES, true),
        )
    yield 3, "Monte Carlo: paths (standard error)", partial(_standard_errors, option, true)


def _standard_errors(option: _Option, true: Any) -> Curve:
    """From one long run, since a short one may never reach the money."""
    payoff: Any = option.formula.payoff
    error = rivals.monte_carlo(payoff, option.model, paths=_PATHS[-1], **option.market).standard_error
    if not error:
        raise AccuracyError("every path pays the same")
    return [(n, max(error * np.sqrt(_PATHS[-1] / n) / (abs(float(true)) or 1), FLOOR)) for n in _PATHS]
