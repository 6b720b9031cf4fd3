"""The record of one part of a price, from which its text, its LaTeX and its code are all made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.display.arrangement import Equation
from payoffs.derivation.joint.region_prices import RegionPrice
from payoffs.derivation.legs.blocks import Block, BlockTerm
from payoffs.derivation.legs.leg_context import FormulaLeg, NormalShift
from payoffs.derivation.notation import Notation


@dataclass(frozen=True)
class PartFormula:
    """The price of the payoff `pays` is `closed` plus the legs.

    That holds where the payoff's `parameters` are as `assumed`, and under the `moment_conditions`, which
    pair each quantity that needs a finite mean with the condition for that. `y` is the variable in which a
    leg gives its payoff.

    `closed_sums` are the blocks whose series were summed, each with the sum that stands in its place. If the
    formula holds integrals, `no_series` is the reason.

    The regions of a payoff of two assets have no legs. Their whole price is `closed`, and `regions` defines
    the functions that it calls.

    `moneyness` has the k of each level, in their order. A Greek is the derivative in `variables`. `fixed` are
    the equations that define a special case, and `normal_shifts` relate the d's of a normal law.
    """

    pays: sympy.Expr
    notation: Notation
    parameters: tuple[sympy.Symbol, ...]
    assumed: tuple[Boolean, ...]
    moment_conditions: tuple[tuple[sympy.Expr, Boolean], ...]
    closed: sympy.Expr
    legs: tuple[FormulaLeg, ...] = ()
    y: sympy.Symbol | None = None
    closed_sums: tuple[tuple[Block, sympy.Expr], ...] = ()
    no_series: str = ""
    regions: RegionPrice | None = None
    moneyness: Mapping[sympy.Expr, sympy.Symbol] = field(default_factory=dict, compare=False)
    variables: tuple[sympy.Symbol, ...] = ()
    fixed: tuple[Boolean, ...] = ()
    normal_shifts: tuple[tuple[sympy.Symbol, NormalShift], ...] = ()

    @cached_property
    def block_terms(self) -> tuple[BlockTerm, ...]:
        return tuple(term for leg in self.legs for branch in leg.branches for term in branch.block_terms)

    @cached_property
    def blocks(self) -> dict[Block, sympy.Symbol]:
        """Each block with its name. The name stays free, since special cases share the notation."""
        blocks = dict.fromkeys([*(term.block for term in self.block_terms), *dict(self.closed_sums)])
        return {
            block: sympy.Symbol(self.notation.free_name(f"A_{number}" if len(blocks) > 1 else "A"))
            for number, block in enumerate(blocks, start=1)
        }

    @property
    def spacing_parameters(self) -> tuple[sympy.Symbol, ...]:
        """The model's parameters that space poles. At rational values the formula is meant as a limit."""
        notation = self.notation
        symbols = (symbol for term in self.block_terms for symbol in term.block.spacing_parameters)
        meanings = [notation.spelled_out(notation.translate(symbol)) for symbol in symbols]
        return tuple(p for p in notation.model.parameters if any(meaning.has(p) for meaning in meanings))

    @property
    def is_one_leg(self) -> bool:
        """Whether one leg is the whole price."""
        return len(self.legs) == 1 and self.legs[0].symbol == self.notation.price

    @property
    def is_mixture(self) -> bool:
        return any(leg.mixing for leg in self.legs)

    @property
    def is_sampled(self) -> bool:
        """Whether the part pays on an average whose cumulant is a mean over the sampling dates."""
        return self.notation.underlying.sampled is not None

    @property
    def probabilities(self) -> tuple[Equation, ...]:
        """The equations of the probabilities that `closed` calls, each before those that it calls in turn."""
        return self.regions.probabilities if self.regions else ()

    @property
    def joint_cumulant(self) -> tuple[Equation, ...]:
        """The equation of the cumulant of two assets, if `closed` has an integral that calls it."""
        return self.regions.cumulant if self.regions else ()

    @property
    def implicit_arguments(self) -> tuple[sympy.Symbol, ...]:
        """The symbols on which `probabilities` depend although they are not printed among their arguments."""
        regions = self.regions
        return regions.quadrants.implicit_arguments if regions and regions.probabilities else ()
