"""The formula of a Greek: that of the price, differentiated by the chain rule and with like terms collected.

The shorthand stays. A derivative of it that is not short becomes shorthand too, under its name with a prime.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import sympy

from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.legs.block_derivatives import (
    derivative_in_distance,
    derivative_in_growth_rate,
    derivative_in_parameter,
)
from payoffs.derivation.legs.blocks import BlockTerm
from payoffs.derivation.legs.leg_context import Branch, FormulaLeg
from payoffs.derivation.legs.series_legs import with_limit_at_the_money
from payoffs.derivation.notation import Cumulant, LineIntegral, Normal
from payoffs.language.cases.coefficient_algebra import expanded, factored, node_count, shortest_form
from payoffs.models.symbolic import x, z

_MOST_NODES_WRITTEN = 14
"""The derivative of a shorthand is written out up to this size, which is that of 1/(S·σ·sqrt(τ)) and a little
more. It was chosen by eye."""


def differentiated(part: PartFormula, variable: sympy.Symbol) -> PartFormula:
    """The derivative of a part in one of its inputs. It defines more shorthand in the part's notation."""
    derivative = _Derivative(part, variable)
    legs = tuple(map(derivative.of_leg, part.legs))
    return replace(
        part, closed=derivative.of_closed(part.closed), legs=legs, variables=(*part.variables, variable)
    )


def collected(expression: sympy.Expr, part: PartFormula) -> sympy.Expr:
    """A sum of products of exponentials and rational functions, shortened so that like terms cancel."""
    spelled = {sympy.exp(k): sympy.exp(part.notation.definitions[k]) for k in part.moneyness.values()}
    flat = _multiplied_out(expression)
    return min((_gathered(form) for form in (flat, _multiplied_out(flat.xreplace(spelled)))), key=node_count)


def _multiplied_out(expression: sympy.Expr) -> sympy.Expr:
    """The expression as a sum, with one exponential for each term of an exponent, so that those cancel."""

    def split(exponent: sympy.Expr) -> sympy.Expr:
        return sympy.Mul(*map(sympy.exp, sympy.Add.make_args(expanded(exponent))))

    return expanded(expression.replace(sympy.exp, split))


def _gathered(flat: sympy.Expr) -> sympy.Expr:
    """The reverse of `_multiplied_out`: terms with the same exponentials are added, and those are joined."""
    totals: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(flat):
        powers = [factor for factor in sympy.Mul.make_args(term) if isinstance(factor, sympy.exp)]
        exponent = sympy.Add(*(power.exp for power in powers))
        totals[exponent] = totals.get(exponent, 0) + term / sympy.Mul(*powers)
    total = sympy.Add(*(_shortest(c) * sympy.exp(_shortest(exponent)) for exponent, c in totals.items()))
    return min(total, sympy.factor_terms(total), key=node_count)


def _shortest(expression: sympy.Expr) -> sympy.Expr:
    """The shortest form, with a factor taken out of all its terms, or else a symbol out of some."""
    by_symbol = (sympy.collect(expression, symbol) for symbol in sympy.ordered(expression.free_symbols))
    return min(sympy.factor_terms(expression), shortest_form(expression), *by_symbol, key=node_count)


class _Derivative:
    """The total derivative in `variable` of each piece of a part."""

    def __init__(self, part: PartFormula, variable: sympy.Symbol) -> None:
        self._part, self._notation, self._variable = part, part.notation, variable
        self._shifts = {d: shift for d, shift in part.normal_shifts if d != shift.origin}
        self._rates: dict[sympy.Symbol, sympy.Expr] = {variable: sympy.S.One}

    def of(self, expression: sympy.Expr) -> sympy.Expr:
        """By the chain rule. The cumulant depends on the parameters, although they are not its arguments."""
        calls = {call: sympy.Dummy() for call in expression.atoms(Cumulant)}
        rates = {symbol: self._rate(symbol) for symbol in sympy.ordered(expression.free_symbols)}
        for call, symbol in calls.items():
            in_parameter = self._notation.model.psi.diff(self._variable)
            rates[symbol] = in_parameter.diff(z, call.args[0]).xreplace({z: call.args[1]})
        plain = expression.xreplace(calls)
        total = sympy.Add(*(plain.diff(symbol) * rate for symbol, rate in rates.items() if rate != 0))
        return total.xreplace({symbol: call for call, symbol in calls.items()})

    def _rate(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol not in self._rates:
            if shift := self._shifts.get(symbol):
                self._rates[symbol] = self._rate(shift.origin) + self.of(shift.gap)
            else:
                is_defined = symbol in self._notation.definitions
                self._rates[symbol] = self._of_shorthand(symbol) if is_defined else sympy.S.Zero
        return self._rates[symbol]

    def _of_shorthand(self, symbol: sympy.Symbol) -> sympy.Expr:
        """The shortest of three forms, two of which hold the symbol itself."""
        meaning = self._notation.definitions[symbol]
        forms = [direct := self.of(meaning)]
        if direct != 0 and not meaning.has(sympy.Sum):
            above, below = sympy.fraction(meaning)
            of_factors = sympy.Add(*(self.of(factor) / factor for factor in sympy.Mul.make_args(meaning)))
            forms += [(self.of(above) - symbol * self.of(below)) / below]
            forms += [symbol * shortest_form(of_factors)] if not any(f.is_Add for f in meaning.args) else []
            forms = [shortest_form(form) for form in forms]
        if node_count(shortest := min(forms, key=node_count)) <= _MOST_NODES_WRITTEN:
            return shortest
        return self._notation.define(shortest, self._notation.printed_name(symbol), real=True)

    def of_leg(self, leg: FormulaLeg) -> FormulaLeg:
        """The branch at the money is no function of k, so it is taken anew as the limit of the others."""
        branches = tuple(map(self._of_branch, leg.branches[:2]))
        if leg.has_branch_at_the_money:
            branches = with_limit_at_the_money(branches[0], branches[1], leg.moneyness)
        return replace(leg, branches=branches)

    def _of_branch(self, branch: Branch) -> Branch:
        terms = (new for term in branch.block_terms for new in self._of_term(term))
        return Branch(branch.when, self.of_closed(branch.closed), self._like_terms_added(terms))

    def _of_term(self, term: BlockTerm) -> Iterator[BlockTerm]:
        def times(rate: sympy.Expr) -> BlockTerm:
            return replace(term, coefficient=term.coefficient * rate)

        yield replace(term, coefficient=self.of(term.coefficient))
        if (rate := self.of(term.distance)) != 0:
            yield from derivative_in_distance(times(rate))
        if (rate := self.of(term.growth_rate)) != 0:
            yield from derivative_in_growth_rate(times(rate))
        for symbol in term.block.density.parameters:
            if symbol != x and (rate := self.of(self._notation.translate(symbol))) != 0:
                yield from derivative_in_parameter(times(rate), symbol, self._notation)

    def _like_terms_added(self, terms: Iterable[BlockTerm]) -> tuple[BlockTerm, ...]:
        totals: dict[BlockTerm, sympy.Expr] = {}
        for term in terms:
            call = replace(term, coefficient=sympy.S.One)
            totals[call] = totals.get(call, 0) + term.coefficient
        added = (replace(call, coefficient=collected(total, self._part)) for call, total in totals.items())
        return tuple(term for term in added if term.coefficient != 0)

    def of_closed(self, closed: sympy.Expr) -> sympy.Expr:
        """The derivative of an expression without series, which may hold an integral."""
        plain, integral = sympy.S.Zero, sympy.S.Zero
        for term in sympy.Add.make_args(closed):
            if term.has(LineIntegral):
                integral += self._of_integral(*term.as_independent(LineIntegral, as_Add=False))
            else:
                plain += self.of(term)
        return self._by_normal_function(plain) + integral

    def _of_integral(self, amount: sympy.Expr, integral: LineIntegral) -> sympy.Expr:
        """One integral again, on the same line, whose integrand has gained a factor."""
        integrand, variable, abscissa = integral.args
        logarithmic = (
            self.of(f.exp) if isinstance(f, sympy.exp) else self.of(f) / f
            for f in sympy.Mul.make_args(amount * integrand)
        )
        factor = sympy.Add(*logarithmic)
        factor = factored(factor) if factor.is_polynomial(variable) else sympy.factor_terms(factor)
        constant, rest = (factor * integrand).as_independent(variable, as_Add=False)
        return amount * constant * LineIntegral(rest, variable, abscissa)

    def _by_normal_function(self, total: sympy.Expr) -> sympy.Expr:
        """The sum with one term for each N(d), and one N′(d) for each level, in which most terms cancel."""
        shifts = self._shifts
        total = total.xreplace(
            {
                Normal(1, sign * d): s.ratio * Normal(1, s.origin)
                for d, s in shifts.items()
                for sign in (1, -1)
            }
        )
        total = total.replace(Normal, lambda order, d: Normal(order, abs(d).args[0] if order else d))
        totals: dict[sympy.Expr, sympy.Expr] = {}
        for term in sympy.Add.make_args(expanded(total)):
            coefficient, function = term.as_independent(Normal, as_Add=False)
            if function.has(Normal) and function.args[0] == 1:
                coefficient = coefficient.xreplace({d: s.origin + s.gap for d, s in shifts.items()})
            totals[function] = totals.get(function, 0) + coefficient
        return sympy.Add(*(collected(c, self._part) * function for function, c in totals.items()))
