"""The front door to a derivation: `derive`, and the `Formula` whose methods each call one stage."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.locking import under_lock
from mellin.runtime.errors import InputError
from payoffs.claims import AnyClaim, Claim, JointClaim, read_claim, title_of
from payoffs.derivation.display.derivation_steps import Steps, numbered
from payoffs.derivation.display.formula_text import plain_text
from payoffs.derivation.formula import statement
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula
from payoffs.derivation.formula.money_forward import AtTheMoneyForward, at_the_money_forward
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.joint.assembly import portions_of
from payoffs.derivation.joint.views import joint_latex, joint_steps, joint_text
from payoffs.derivation.latex import statement_latex
from payoffs.models import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Formula(Claim):
    """The price of `payoff` under `model`, as residue series. `str` gives it as text."""

    @property
    @under_lock
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the formula holds as shown: the case, the model, the moments, the poles and convergence."""
        return tuple(statement.statement(self._layout).conditions)

    @under_lock
    def as_sympy(self) -> sympy.Expr:
        """The price in the market and the parameters alone, with a `sympy.Sum` for each family of poles."""
        return self._layout.notation.spelled_out(statement.as_sympy(self._layout))

    @under_lock
    def latex(self) -> str:
        """The formula in LaTeX, with its shorthand and conditions beneath it."""
        return statement_latex(statement.statement(self._layout), self._layout.notation)

    @under_lock
    def steps(self) -> str:
        """The derivation as text: integrand, polyhedron, Δ, cone, families of poles and series."""
        return numbered(title_of(self), Steps(self._layout, self._in_powers).sections())

    @under_lock
    def at_the_money_forward(self) -> AtTheMoneyForward:
        """For a European option struck at the forward: the exact series, and two approximations from it."""
        return at_the_money_forward(self._in_powers)

    @under_lock
    def to_python(self) -> str:
        """The source of a module that evaluates the formula. Its faster forms are checked against it."""
        from payoffs.generation.in_memory import check_claim
        from payoffs.generation.module_writer import standalone_module

        check_claim(self)
        return standalone_module(self)

    def plot(
        self, model: Model | None = None, *, kind: str = "poles", ax: Axes | None = None, **market: Any
    ) -> Figure:
        """A picture of the "poles" of the first integral, or of the error against "truncation".

        The market is given as for `price`, and whatever is left out is the paper's.
        """
        from payoffs.plots import plot_formula

        return plot_formula(self, model, kind, ax, market)

    @under_lock
    def __str__(self) -> str:
        return f"{title_of(self)}\n\n{plain_text(self._layout)}"

    def __repr__(self) -> str:
        return f"<Formula: {title_of(self)}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    @property
    def _layout(self) -> PartFormula:
        return one_asset_formula(self.payoff, self.model)

    @property
    def _in_powers(self) -> PartFormula:
        return one_asset_formula(self.payoff, self.model, Presentation.IN_POWERS)


@dataclass(frozen=True, repr=False)
class JointFormula(JointClaim):
    """The price of a payoff on two assets, or on an average. It has the methods of a `Formula` that apply."""

    @property
    @under_lock
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the formula of every part holds as shown."""
        return tuple(dict.fromkeys(c for portion in portions_of(self) for c in portion.statement.conditions))

    @under_lock
    def as_sympy(self) -> sympy.Expr:
        """The price in the market and the parameters alone, with one symbol for each name."""
        total = sympy.Add(*(portion.as_sympy() for portion in portions_of(self)))
        by_name = {s.name: s for s in sorted(total.free_symbols, key=lambda s: bool(s.is_positive))}
        return total.xreplace({symbol: by_name[symbol.name] for symbol in total.free_symbols})

    @under_lock
    def latex(self) -> str:
        """The formula in LaTeX, with its shorthand and conditions beneath it."""
        return joint_latex(portions_of(self))

    @under_lock
    def steps(self) -> str:
        """The derivation of each part as text."""
        return numbered(title_of(self), joint_steps(portions_of(self)))

    @under_lock
    def to_python(self) -> str:
        """The source of a module that evaluates the formula."""
        from payoffs.generation.claim_code import joint_standalone
        from payoffs.generation.in_memory import check_joint_claim

        check_joint_claim(self)
        return joint_standalone(self)

    def plot(self, *arguments: Any, **market: Any) -> Figure:
        raise InputError("only the formula of one asset at one date has a picture")

    @under_lock
    def __str__(self) -> str:
        return f"{title_of(self)}\n\n{joint_text(portions_of(self))}"

    def __repr__(self) -> str:
        return f"<Formula: {title_of(self)}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


@under_lock
def derive(payoff: str | sympy.Basic, model: Any) -> Formula | JointFormula:
    """The formula of a payoff (a name, a line of text or a SymPy expression) under a model or its class."""
    claim = read_claim(payoff.payoff if isinstance(payoff, AnyClaim) else payoff, model)
    if isinstance(claim, JointClaim):
        portions_of(claim)
        return JointFormula(claim.payoff, claim.model)
    one_asset_formula(claim.payoff, claim.model)
    return Formula(claim.payoff, claim.model)
