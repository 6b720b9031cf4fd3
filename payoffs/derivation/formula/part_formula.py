"""What a formula is made of."""

from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.residues.residue_series import ResidueSeries
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.factorization import DISTANCE, EXPONENT, GROWTH_RATE
from payoffs.derivation.notation import Notation


@dataclass(frozen=True)
class BlockTerm:
    """A coefficient times the series of a block at these arguments."""

    coefficient: sympy.Expr
    block: Block
    distance: sympy.Expr
    rate: sympy.Expr
    exponent: sympy.Expr

    @property
    def series(self) -> ResidueSeries:
        return self.block.limit if self.distance == 0 else self.block.series

    @property
    def arguments(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The value of each argument that the block has."""
        given = {DISTANCE: self.distance, GROWTH_RATE: self.rate, EXPONENT: self.exponent}
        return {s: value for s, value in given.items() if s in self.block.series.integral.parameters}


@dataclass(frozen=True)
class Branch:
    """A closed form plus series, for one sign of the moneyness."""

    when: Boolean
    closed: sympy.Expr
    uses: tuple[BlockTerm, ...]


@dataclass(frozen=True)
class FormulaLeg:
    """What one level adds to the price where `when` holds. It pays `pays` of y = log(S_T/level)."""

    symbol: sympy.Symbol
    when: Boolean
    level: sympy.Expr
    moneyness: sympy.Symbol
    pays: sympy.Expr
    branches: tuple[Branch, ...]


@dataclass(frozen=True)
class PartFormula:
    """The price is `closed` plus the legs, where the parameters are as `assumed` and the moments finite.

    `named` are blocks whose sums are known functions, and so part of the closed forms. If the legs are
    integrals along a line, `no_series` says why.
    """

    notation: Notation
    parameters: tuple[sympy.Symbol, ...]
    assumed: tuple[Boolean, ...]
    moments: tuple[tuple[sympy.Expr, Boolean], ...]
    closed: sympy.Expr
    legs: tuple[FormulaLeg, ...]
    log_price: sympy.Symbol
    named: tuple[tuple[Block, sympy.Expr], ...] = ()
    no_series: str = ""

    @cached_property
    def uses(self) -> tuple[BlockTerm, ...]:
        return tuple(use for leg in self.legs for branch in leg.branches for use in branch.uses)

    @cached_property
    def blocks(self) -> dict[Block, sympy.Symbol]:
        """Each block with its name. It stays free, since the layouts of special cases share the notation."""
        blocks = dict.fromkeys([*(use.block for use in self.uses), *dict(self.named)])
        subscripts = [f"_{number + 1}" for number in range(len(blocks))] if len(blocks) > 1 else [""]
        return {
            block: sympy.Symbol(self.notation.free(f"A{end}"))
            for block, end in zip(blocks, subscripts, strict=False)
        }

    @property
    def slopes(self) -> tuple[sympy.Symbol, ...]:
        """The parameters of the model at whose rational values the formula is meant as a limit."""
        notation = self.notation
        meanings = [notation.spelled_out(notation.own(s)) for use in self.uses for s in use.block.slopes]
        return tuple(p for p in notation.model.parameters if any(meaning.has(p) for meaning in meanings))

    @property
    def is_one_leg(self) -> bool:
        return len(self.legs) == 1 and self.legs[0].symbol == self.notation.price
