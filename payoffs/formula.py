"""`derive`, and the formulas that it returns. Each of their methods calls one stage of the derivation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.arithmetic.precision import under_lock
from mellin.runtime.errors import InputError
from payoffs.claims import AnyClaim, Claim, JointClaim, read_claim, title_of
from payoffs.derivation.display.derivation_steps import steps_text
from payoffs.derivation.display.formula_text import formula_latex, formula_text
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula, parts_of
from payoffs.derivation.formula.money_forward import AtTheMoneyForward, at_the_money_forward
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.statement import formula_conditions, price_as_sympy
from payoffs.models import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _FormulaMethods:
    """The methods of every formula. It stores only its claim, and takes its parts from their cache."""

    @property
    def _claim(self) -> AnyClaim:
        return cast(AnyClaim, self)

    @property
    def _in_powers(self) -> PartFormula | None:
        """The formula in powers of the moneyness, which only that of one asset has."""
        return None

    @property
    @under_lock
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the formula holds as shown: the case, the model, the moments, the poles and convergence."""
        return tuple(dict.fromkeys(c for part in parts_of(self._claim) for c in formula_conditions(part)))

    @under_lock
    def as_sympy(self) -> sympy.Expr:
        """The price in the market and the parameters alone, with a `sympy.Sum` for each family of poles."""
        return sympy.Add(*map(price_as_sympy, parts_of(self._claim)))

    @under_lock
    def latex(self) -> str:
        """The formula in LaTeX, with its shorthand and conditions beneath it."""
        return formula_latex(parts_of(self._claim))

    @under_lock
    def steps(self) -> str:
        """The derivation as text: integrand, polyhedron, Δ, cone, families of poles and series."""
        return f"{title_of(self._claim)}\n\n{steps_text(parts_of(self._claim), self._in_powers)}"

    @under_lock
    def to_python(self) -> str:
        """The source of a module that evaluates the formula. Its faster forms are checked against it."""
        from payoffs.generation.in_memory import check_claim
        from payoffs.generation.module_writer import standalone_module

        check_claim(self._claim)
        return standalone_module(self._claim)

    @under_lock
    def __str__(self) -> str:
        return f"{title_of(self._claim)}\n\n{formula_text(parts_of(self._claim))}"

    def __repr__(self) -> str:
        return f"<Formula: {title_of(self._claim)}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


@dataclass(frozen=True, repr=False)
class Formula(_FormulaMethods, Claim):
    """The price of `payoff` under `model`, as residue series. `str` gives it as text."""

    @property
    def _in_powers(self) -> PartFormula:
        return one_asset_formula(self.payoff, self.model, Presentation.IN_POWERS)

    @under_lock
    def at_the_money_forward(self) -> AtTheMoneyForward:
        """For a European option struck at the forward: the exact series, and two approximations from it."""
        return at_the_money_forward(self._in_powers)

    def plot(
        self, model: Model | None = None, *, kind: str = "poles", ax: Axes | None = None, **market: Any
    ) -> Figure:
        """A picture of the "poles" of the first integral, or of the error against "truncation".

        The market is given as for `price`, and whatever is left out is the paper's.
        """
        from payoffs.plots import plot_formula

        return plot_formula(self, model, kind, ax, market)


@dataclass(frozen=True, repr=False)
class JointFormula(_FormulaMethods, JointClaim):
    """The price of a payoff on two assets, or on an average. It has the methods of a `Formula` that apply."""

    @under_lock
    def as_sympy(self) -> sympy.Expr:
        """The price in the market and the parameters alone, with one symbol for each name."""
        total = super().as_sympy()
        # A parameter may be positive in one part and only real in another. The positive symbol is kept.
        by_name = {s.name: s for s in sorted(total.free_symbols, key=lambda s: bool(s.is_positive))}
        return total.xreplace({symbol: by_name[symbol.name] for symbol in total.free_symbols})

    def plot(self, *arguments: Any, **market: Any) -> Figure:
        raise InputError("only the formula of one asset at one date has a picture")


@under_lock
def derive(payoff: str | sympy.Basic, model: Any) -> Formula | JointFormula:
    """The formula of a payoff (a name, a line of text or a SymPy expression) under a model or its class."""
    # A formula may be derived again under another model, which `read_claim` would refuse.
    claim = read_claim(payoff.payoff if isinstance(payoff, AnyClaim) else payoff, model)
    # The parts are derived now, so that a payoff without a formula is refused here.
    parts_of(claim)
    if isinstance(claim, JointClaim):
        return JointFormula(claim.payoff, claim.model)
    return Formula(claim.payoff, claim.model)
