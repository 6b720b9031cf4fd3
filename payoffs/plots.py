"""Pictures of formulas: the poles behind one, and its error beside those of the rival methods."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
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
from mellin.plots.scene import Scene, geometry_values
from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from payoffs import catalogue, rivals
from payoffs.claims import Claim, one_asset_claim, require_price
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.market_values import MarketValues, read_market
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.legs.special_blocks import with_poles_as_known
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
"""The parameters of the paper's tables, which are the default of a picture."""

_PAPERS_SPOT, _PAPERS_STRIKE, _DEFAULT_TRIGGER = 4500, 4000, 4200
"""A spot and the strike of the paper's tables, and an arbitrary trigger between them for the gap options."""

_LEWIS = {
    "cash_or_nothing_call": rivals.lewis_cash_or_nothing,
    "asset_or_nothing_call": rivals.lewis_asset_or_nothing,
}
"""The payoffs for which the paper compares its series with Lewis's Fourier integral."""

# The truncations that are drawn for each method. They spread out over a logarithmic axis.
_INDICES = (*range(1, 10), *range(10, 20, 2), *range(20, 40, 4), 40, 50, 60, 80, 100)  # Series
_NODES = (1, 2, 3, 5, 10, 15, 25, 50, 100)  # Gauss-Laguerre
_LIMITS = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000)  # Carr and Madan's integral
_PATHS = (10, 100, 1000, 10_000, 100_000)  # Monte Carlo

_LETTERS = {"spot": "S", "maturity": "tau", "rate": "r", "dividend": "q"}

_LONGEST_PAYOFF = 36
"""The characters of a typed payoff that a title shows, so that the model's name still fits beside it."""


@dataclass(frozen=True)
class _Option:
    """A claim with numbers for its model and its market, as `price` takes them."""

    claim: Claim
    model: Model
    market: dict[str, Any]

    @property
    def inputs(self) -> dict[str, Any]:
        return self.market | parameters_by_name(self.model)

    @property
    def title(self) -> str:
        payoff, model = self.claim.payoff, re.sub("(?<=[a-z])(?=[A-Z])", " ", type(self.model).__name__)
        typed = shortened(as_typed(payoff.expression).replace("**", "^"), _LONGEST_PAYOFF)
        pays = _in_words(payoff.name) if payoff.name else typed
        return escaped_text(f"{pays} under {model.replace('Black Scholes', 'Black–Scholes')}")

    @property
    def caption(self) -> str:
        claim = self.claim
        numbers = read_market(claim.payoff, claim.model, self.inputs)
        names = [*catalogue.MARKET, *map(str, claim.payoff.parameters), *parameter_names(claim.model)]
        shown = (name for name in names if name != "dividend" or numbers[name])
        return assignments({sympy.Symbol(_LETTERS.get(name, name)): numbers[name] for name in shown})


def plot_formula(
    claim: Claim, model: Model | None, kind: str, ax: Axes | None, market: Mapping[str, Any]
) -> Figure:
    """The picture that `Formula.plot` returns."""
    check_kind(kind, ("poles", "truncation"))
    require_price(claim, "a picture")
    part = one_asset_formula(claim, Presentation.IN_POWERS)
    if part.is_mixture:
        raise InputError("the formula is a mixture, which has no one series to draw")
    if not part.block_terms:
        reason = part.no_series or "the cumulant alone prices this payoff"
        raise InputError(f"the formula has no series to draw: {reason}")
    option = _Option(claim, _model_or_default(claim.model, model), _market_with_defaults(claim, market))
    if kind == "poles":
        return draw_poles(_first_integral(part, option), ax, option.title)
    target = axes(ax, width=5.2, height=4)
    _draw_errors(target, option)
    return finish_axes(target, f"{option.title}\n{option.caption}", "beside")


def paper_comparison() -> Figure:
    """Error against truncation at one market from each of the paper's Tables 1, 3, 4 and 6."""
    figure = new_figure(width=8, height=6.6)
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
        caption = f"$S$ = {spot},  $\\tau$ = {maturity},  $\\theta$ = {getattr(model, 'theta', 0)}"
        finish_axes(ax, f"Table {table}: {_in_words(payoff)}\n{caption.replace('-', '−')}", None)
        ax.label_outer()
    entries = {line.get_label(): line for ax in grid[::-1] for line in ax.lines}
    set_fonts(figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False))
    return figure


def _in_words(name: str) -> str:
    return name.replace("_or_", "-or-").replace("_", " ").capitalize()


def _model_or_default(kind: type[Model], model: Model | None) -> Model:
    """The default is the paper's model, or else the middle of the typical range of each parameter."""
    if model is None:
        return _PAPERS_MODELS.get(kind) or kind(**{n: sum(ends) / 2 for n, ends in kind.typical.items()})
    if type(model) is not kind:
        raise InputError(f"the model must be a {kind.__name__} with its parameters, not {model!r:.60}")
    return model


def _market_with_defaults(claim: Claim, given: Mapping[str, Any]) -> dict[str, Any]:
    """The market given, completed by the paper's, whose spot and strike keep their ratio."""
    payoff = claim.payoff
    keywords = {parameter.name: payoff.keyword(parameter.name) for parameter in payoff.parameters}
    known = [*catalogue.MARKET, *keywords.values()]
    for name in given:
        if name in parameter_names(claim.model):
            raise InputError(f"{name} is a parameter of {claim.model.__name__}: pass it to the model")
        if name not in known:
            raise unknown_name("argument", name, known)
    name, default = ("spot", _PAPERS_SPOT) if "spot" in given else (payoff.keyword("K"), _PAPERS_STRIKE)
    scale = abs(exact(name, given.get(name, default))) / default or 1
    usual: dict[str, Any] = {"K": _PAPERS_STRIKE * scale}
    if payoff.name:
        # A power near 1 keeps S^p near the strike.
        usual |= {"H": _DEFAULT_TRIGGER * scale, "p": "1.01"}
    of_payoff = {keyword: usual[letter] for letter, keyword in keywords.items() if letter in usual}
    return {"spot": _PAPERS_SPOT * scale, **of_payoff, "maturity": 2, "rate": "0.01", **given}


def _first_integral(part: PartFormula, option: _Option) -> Scene:
    """The poles of the formula's first block, which is derived anew if they collide at this market."""
    block = part.block_terms[0].block
    values = dict(block.series.cone.sample) | _values_in_gammas(part, option)
    series = with_poles_as_known(block, values, values)[0].series
    return Scene(series.integral, series, values, part.notation.in_printed_names)


def _values_in_gammas(part: PartFormula, option: _Option) -> Values:
    """The values that place the poles of the first block, less those that need a parameter not given."""
    term, claim = part.block_terms[0], option.claim
    integral = term.block.series.integral
    absent = {s.name for s in part.parameters if claim.payoff.keyword(s.name) not in option.market}
    # The 1 only completes the market. No value that depends on it is used.
    market = read_market(claim.payoff, claim.model, dict.fromkeys(absent, 1) | option.inputs)
    value = MarketValues(part, market, REFERENCE_DIGITS)
    arguments = {s: part.notation.translate(s, term.arguments) for s in integral.parameters}
    return {
        symbol: sympy.Rational(exact(str(meaning), value(meaning)))
        for symbol, meaning in geometry_values(integral, arguments).items()
        if absent.isdisjoint(map(str, meaning.free_symbols))
    }


def _draw_errors(ax: Axes, option: _Option) -> None:
    """The error of the series, and that of each rival method which applies."""
    name, model, market = option.claim.payoff.name, option.model, option.market
    reference = price(option.claim, model, digits=REFERENCE_DIGITS, **market)
    series = error_curve(partial(truncated_price, option.claim, option.inputs), _INDICES, reference)
    draw_curve(ax, series, 0, "series: upper limit of every index")

    def errors(method: Callable[..., float], keyword: str, truncations: Iterable[int]) -> ErrorCurve:
        return error_curve(lambda n: method(model, **market, **{keyword: n}), truncations, reference)

    # A rival that refuses the model or the market is left out. Each has a fixed number for its style.
    if name == "european_call":
        with suppress(InputError, AccuracyError):
            draw_curve(ax, errors(rivals.carr_madan, "limit", _LIMITS), 1, "Carr–Madan: limit of integration")
        with suppress(InputError, AccuracyError):
            draw_curve(ax, errors(rivals.gauss_laguerre, "nodes", _NODES), 2, "Gauss–Laguerre: nodes")
    with suppress(InputError, AccuracyError):
        if standard_errors := _standard_errors(option, reference):
            draw_curve(ax, standard_errors, 3, "Monte Carlo: paths (standard error)")
    if name in _LEWIS:
        with suppress(InputError, AccuracyError):
            error = error_of(_LEWIS[name](model, **market), reference)
            ax.axhline(error, color=GREY, ls="--", lw=1, label="Lewis: not truncated")
    ax.set_xscale("log")
    label_errors(ax, "truncation", reference)


def _standard_errors(option: _Option, reference: Any) -> ErrorCurve:
    """Monte Carlo's relative standard errors, or none if every path pays the same.

    They are scaled from one long run, since no path of a short one may end in the money.
    """
    payoff: Any = option.claim.payoff
    error = rivals.monte_carlo(payoff, option.model, paths=_PATHS[-1], **option.market).standard_error
    if not error:
        return []
    size = abs(float(reference)) or 1
    return [(n, max(error * math.sqrt(_PATHS[-1] / n) / size, SMALLEST_ERROR)) for n in _PATHS]
