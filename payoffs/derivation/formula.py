"""The closed formula of a payoff under a model."""

from __future__ import annotations

import inspect
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.series import ResidueSeries
from mellin.engine.turns import in_turn
from mellin.runtime.errors import InputError, unknown_name
from payoffs.derivation import equations
from payoffs.derivation.assembly import assemble
from payoffs.derivation.forward import AtTheMoneyForward, at_the_money_forward
from payoffs.derivation.latex import statement_latex
from payoffs.derivation.layout import Layout
from payoffs.derivation.steps import Steps
from payoffs.derivation.text import statement_lines
from payoffs.language.names import check_names
from payoffs.language.payoff import Payoff
from payoffs.language.reading import read_payoff
from payoffs.language.writing import written
from payoffs.models import MODELS, Model
from payoffs.models.base import names_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Formula:
    """The price of `payoff` under `model`, as residue series. `str` gives it as text."""

    payoff: Payoff
    model: type[Model]

    @property
    @in_turn
    def conditions(self) -> tuple[Boolean, ...]:
        """Where the formula holds as shown: the case, the model, the moments, the poles and convergence."""
        return tuple(self._statement.conditions)

    @in_turn
    def as_sympy(self) -> sympy.Expr:
        """The price in the market and the parameters alone, with a `sympy.Sum` for each family of poles."""
        return self._layout.notation.spelled_out(equations.as_sympy(self._layout))

    @in_turn
    def latex(self) -> str:
        """The formula in LaTeX, with its shorthand and conditions beneath it."""
        return statement_latex(self._statement, self._layout.notation)

    @in_turn
    def steps(self) -> str:
        """The derivation as text: integrand, polyhedron, Δ, cone, families of poles and series."""
        sections = Steps(self._layout).sections()
        texts = ("\n".join([f"{n}. {title}", *lines]) for n, (title, lines) in enumerate(sections, start=1))
        return "\n\n".join([self._title, *texts])

    @in_turn
    def at_the_money_forward(self) -> AtTheMoneyForward:
        """For a European option struck at the forward: the series, and the volatility it implies."""
        return at_the_money_forward(self._layout)

    @in_turn
    def to_python(self) -> str:
        """The source of a module that evaluates the formula."""
        from payoffs.generation.modules import standalone

        return standalone(self.payoff, self.model)

    def plot(
        self, model: Model | None = None, *, kind: str = "poles", ax: Axes | None = None, **market: Any
    ) -> Figure:
        """A picture of the "poles" of the first integral, or of the error against "truncation".

        The market is given as for `price`, and whatever is left out is the paper's.
        """
        from payoffs.plots import plot_formula

        return plot_formula(self, model, kind, ax, market)

    @in_turn
    def __str__(self) -> str:
        return f"{self._title}\n\n{plain_text(self)}"

    def __repr__(self) -> str:
        return f"<Formula: {self._title}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    @property
    def _title(self) -> str:
        pays = re.sub(r"\bS\b", "S_T", written(self.payoff.expression)).replace("**", "^")
        name = f"{self.payoff.name}, which pays {pays}," if self.payoff.name else pays
        return f"{name} under {self.model.__name__}"

    @property
    def _series(self) -> tuple[ResidueSeries, ...]:
        """The series of each block, which holds its integral and its cone."""
        return tuple(block.series for block in self._layout.blocks)

    @property
    def _layout(self) -> Layout:
        return assemble(self.payoff, self.model)

    @property
    def _statement(self) -> equations.Statement:
        return equations.statement(self._layout)


@in_turn
def derive(payoff: str | sympy.Basic, model: type[Model] | Model | str) -> Formula:
    """The formula of a payoff (a name, a line of text or a SymPy expression) under a model."""
    formula = Formula(
        read_payoff(payoff.payoff if isinstance(payoff, Formula) else payoff), _model_class(model)
    )
    check_names(formula.payoff, names_of(formula.model))
    assemble(formula.payoff, formula.model)
    return formula


def plain_text(formula: Formula) -> str:
    """The formula with its shorthand and conditions, without a title."""
    return "\n".join(statement_lines(formula._statement, formula._layout.notation))


def _model_class(model: Any) -> type[Model]:
    if isinstance(model, str):
        if model not in MODELS:
            raise unknown_name("model", model, MODELS)
        return MODELS[model]
    kind = type(model) if isinstance(model, Model) else model
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise InputError(f"expected a model, such as VarianceGamma, not {model!r:.60}")
    if inspect.isabstract(kind):
        raise InputError(f"the model {kind.__name__} lacks {', '.join(sorted(kind.__abstractmethods__))}")
    return kind
