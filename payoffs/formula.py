"""`derive`, and the formulas that it returns. Each of their methods calls one stage of the derivation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.arithmetic.precision import under_lock
from mellin.runtime.errors import InputError
from payoffs.claims import AnyClaim, Claim, JointClaim, read_claim, title_of
from payoffs.derivation.display.derivation_steps import steps_latex, steps_text
from payoffs.derivation.display.formula_text import formula_latex, formula_text
from payoffs.derivation.formula.assembly import Presentation, one_asset_formula, parts_of
from payoffs.derivation.formula.case_reader import with_greek, with_market, with_substitutions
from payoffs.derivation.formula.conditions import formula_conditions
from payoffs.derivation.formula.money_forward import AtTheMoneyForward, at_the_money_forward
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.formula.partial_sums import checked_count, partial_sum
from payoffs.derivation.formula.statement import Statement, price_as_sympy, statement_of
from payoffs.generation.effort import of_use_at_its_market, remarks_on_effort, require_finite_terms
from payoffs.models import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@under_lock
def statements_of(claim: AnyClaim) -> list[Statement]:
    """What is printed for each part. That of one asset also says what it takes to sum it."""
    effort = remarks_on_effort(claim) if isinstance(claim, Claim) else []
    return [replace(x, remarks=(*x.remarks, *effort)) for x in map(statement_of, parts_of(claim))]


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
        return _with_one_symbol_for_each_name(sympy.Add(*map(price_as_sympy, parts_of(self._claim))))

    @under_lock
    def partial_sum(self, count: int) -> sympy.Expr:
        """`as_sympy` with only the first `count` values of every index. `lambdify` takes it."""
        parts = parts_of(self._claim)
        count = checked_count(count, parts)
        if isinstance(self._claim, Claim):
            require_finite_terms(self._claim, count)
        return _with_one_symbol_for_each_name(sympy.Add(*(partial_sum(part, count) for part in parts)))

    @under_lock
    def latex(self) -> str:
        """The formula in LaTeX, with its shorthand and conditions beneath it."""
        return formula_latex(statements_of(self._claim))

    @under_lock
    def steps(self, *, latex: bool = False) -> str:
        """The derivation as text or LaTeX: integrand, polyhedron, Δ, cone, families of poles and series."""
        if latex:
            return steps_latex(statements_of(self._claim), self._in_powers)
        return f"{title_of(self._claim)}\n\n{steps_text(statements_of(self._claim), self._in_powers)}"

    @under_lock
    def to_tex(self) -> str:
        """A LaTeX document with the derivation, and a table of values that are checked against quadrature."""
        from payoffs.appendix import appendix

        return appendix(self._claim, self.steps(latex=True))

    @under_lock
    def to_python(self) -> str:
        """The source of a module that evaluates the formula. Its faster forms are checked against it."""
        from payoffs.generation.in_memory import check_claim
        from payoffs.generation.module_writer import standalone_module

        check_claim(self._claim)
        return standalone_module(self._claim)

    @under_lock
    def to_c(self, prefix: str = "mellin") -> str:
        """The source of a C file with the type `prefix_market` and the function `prefix_prices`."""
        from payoffs.generation.c.c_file import c_source
        from payoffs.generation.in_memory import check_claim

        source = c_source(self._claim, prefix)
        check_claim(self._claim)
        return source

    @under_lock
    def __str__(self) -> str:
        return f"{title_of(self._claim)}\n\n{formula_text(statements_of(self._claim))}"

    def __repr__(self) -> str:
        return f"<Formula: {title_of(self._claim)}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


@dataclass(frozen=True, repr=False)
class Formula(_FormulaMethods, Claim):
    """The price of `payoff` under `model`, or a Greek of it, as residue series. `str` gives it as text."""

    @property
    def _in_powers(self) -> PartFormula | None:
        return one_asset_formula(self, Presentation.IN_POWERS) if self.is_general_price else None

    @under_lock
    def subs(self, values: Mapping[Any, Any]) -> Formula:
        """A special case, derived anew. Each value is a number or an expression in other inputs, like "nu".

        The formula takes the same inputs as before, and has these equations among its conditions.
        """
        return _formula_of(with_substitutions(self, values))

    @under_lock
    def greek(self, name: str) -> Formula:
        """The formula of a Greek, by its name in `greeks`. `price` then gives that Greek."""
        return _formula_of(with_greek(self, name))

    @under_lock
    def at_the_money_forward(self) -> AtTheMoneyForward:
        """For a European option struck at the forward: the exact series, and two approximations from it."""
        return at_the_money_forward(self)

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

    def subs(self, values: Mapping[Any, Any]) -> Formula:
        raise InputError("only the formula of one asset at one date has special cases")

    def greek(self, name: str) -> Formula:
        raise InputError(
            "only the formula of one asset at one date has formulas for its Greeks: use `greeks`"
        )

    def plot(self, *arguments: Any, **market: Any) -> Figure:
        raise InputError("only the formula of one asset at one date has a picture")


def _with_one_symbol_for_each_name(total: sympy.Expr) -> sympy.Expr:
    """A parameter may be positive in one place and only real in another. The positive symbol is kept."""
    symbols = total.free_symbols
    by_name = {s.name: s for s in sorted(symbols, key=lambda s: bool(s.is_positive))}
    return total.xreplace({s: by_name[s.name] for s in symbols if s != by_name[s.name]})


def _formula_of(claim: Claim) -> Formula:
    """The formula is derived now, so that a claim without one is refused here."""
    parts_of(claim)
    claim = of_use_at_its_market(claim) if claim.case.market else claim
    return Formula(claim.payoff, claim.model, claim.greek_name, claim.case)


@under_lock
def derive(
    payoff: str | sympy.Basic, model: Any, *, at: Mapping[str, Any] | None = None
) -> Formula | JointFormula:
    """The formula of a payoff (a name, a line of text or a SymPy expression) under a model or its class.

    `at` has the keywords of `price` for one market, and then the model must be an instance. The formula is
    the one that holds there, and is still in symbols.
    """
    # A formula may be derived again under another model, which `read_claim` would refuse.
    claim = read_claim(
        payoff.payoff if isinstance(payoff, AnyClaim) and payoff.is_general_price else payoff, model
    )
    if isinstance(claim, Claim):
        return _formula_of(claim if at is None else with_market(claim, model, at))
    if at is not None:
        raise InputError("`at` is for a payoff of one asset at one date")
    parts_of(claim)
    return JointFormula(claim.payoff, claim.model)
