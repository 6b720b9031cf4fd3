"""A payoff of two prices as code: its inputs with their domain, the reduction of each line, and its regions.

This code is usually run in memory. To read it, print `derive("max(S1 - S2, 0)", "bivariate_vg").to_python()`
for the functions `reduced` and `slopes` of a line, and the same of "max(S1 - S2 - K, 0)" for `regions`.
"""

from collections.abc import Iterator, Sequence

import sympy

from mellin.codegen import source
from mellin.codegen.code_printers import identifiers
from payoffs.claims import JointClaim, market_keywords, payoff_in_words
from payoffs.derivation.joint.projection import has_moment, underlying_of
from payoffs.derivation.underlying import INTEREST_RATE, Underlying, symbolic_market
from payoffs.generation.contract_code import ContractPrinter, contract_definitions, joint_contract_definitions
from payoffs.generation.law.law_code import default_entries
from payoffs.generation.law.law_writer import in_stable_functions
from payoffs.generation.price_printer import Definitions, PricePrinter, one_per_line
from payoffs.language.payoff import PayoffLine, Region, price_monomial, shifted_powers
from payoffs.language.payoff_printer import as_typed
from payoffs.language.payoff_text import indicator
from payoffs.models.joint import GeometricAverage, parameter_holder
from payoffs.models.symbolic import symbolic


def part_definitions(claim: JointClaim, suffixes: Sequence[str]) -> list[Definitions]:
    """`CONTRACT`, `UNDERLYINGS` and `PARTS`, which need `LAW`. The names of each line have its suffix."""
    payoff, writer = claim.payoff, _PartWriter(claim)
    lines = list(zip(payoff.lines, suffixes, strict=False))
    contracts = [contract_definitions(line.payoff, suffix) for line, suffix in lines]
    parts = [writer.line(line, suffix) for line, suffix in lines]
    parts += [writer.regions()] if payoff.remainder != 0 else []
    underlyings = writer.underlyings()
    sources = (*writer.functions, underlyings, "\n".join(one_per_line("PARTS = (", parts)))
    return [joint_contract_definitions(payoff), *contracts, Definitions(sources, writer.used)]


class _PartWriter:
    """Each public method adds to `functions`, and returns the code of the record that refers to them."""

    def __init__(self, claim: JointClaim) -> None:
        self._kind, self._payoff, self._market = claim.model, claim.payoff, symbolic_market(claim.model)
        self._keywords, parameters = market_keywords(claim.model), self._market.parameters
        self._inputs = [*self._market.variables, *parameters, *self._payoff.parameters]
        # One printer is for functions of all the inputs, and one for those of the payoff's parameters alone.
        by_keyword = [*map(sympy.Symbol, self._keywords), *parameters, *self._payoff.parameters]
        self._printer, self._payoff_printer = PricePrinter(by_keyword), ContractPrinter(self._payoff, ())
        names = self._printer.names
        names |= {symbol: names[name] for symbol, name in zip(self._inputs, by_keyword, strict=True)}
        # The domain is in symbols of no known sign, or SymPy would have decided some of it.
        names |= {sympy.Symbol(s.name, real=True): names[s] for s in parameters}
        self.functions: list[str] = []

    @property
    def used(self) -> frozenset[str]:
        return frozenset(self._printer.used | self._payoff_printer.used)

    def underlyings(self) -> str:
        printer, market = self._printer, self._market
        words, tests = zip(*self._conditions(), strict=True)
        self._define("in_domain", "Whether each condition holds.", source.return_statement("()", tests))
        optional = [name for name in self._keywords if name.startswith(("rate", "dividend"))]
        defaults = [f"{source.literal(name)}: 0.0" for name in optional]
        entries = [
            f"market={printer.literals(self._keywords)}",
            f"parameters={printer.literals(s.name for s in market.parameters)}",
            f"conditions={printer.literals(words)}",
            "domain=in_domain",
            f"spots={tuple(map(market.variables.index, market.spots))}",
            f"defaults={{{', '.join([*defaults, *default_entries(parameter_holder(self._kind))])}}}",
        ]
        return "\n".join(one_per_line(f"UNDERLYINGS = {printer.runtime_name('Underlyings')}(", entries))

    def _conditions(self) -> Iterator[tuple[str, str]]:
        """Each condition on the inputs, in words and as code."""
        code, payoff = self._printer.doprint, self._payoff
        of_market = [*(f"{name} > 0" for name in self._keywords if name.startswith("spot")), "maturity >= 0"]
        yield from ((condition, condition) for condition in of_market)
        yield from ((words, code(holds)) for words, holds in self._market.domain.items())
        for direction in dict.fromkeys(line.direction for line in payoff.lines):
            # A product of powers that are both zero is a constant, and follows no model.
            if all(power.free_symbols for power in direction):
                words = " or ".join(f"{as_typed(power)} != 0" for power in direction)
                yield words, code(sympy.Or(*(sympy.Ne(power, 0) for power in direction)))
        # A line needs the moments of its numeraire, and of that times its asset. Its contract checks others.
        moments = [x for line in payoff.lines for x in (line.tilt, shifted_powers(line.tilt, line.direction))]
        for powers in dict.fromkeys([*moments, *(region.powers for region in payoff.regions)]):
            if (holds := has_moment(self._market, powers)) != sympy.true:
                words = f"a finite moment E[{payoff_in_words(price_monomial(payoff.prices, powers))}]"
                yield words, code(holds) if holds != sympy.false else "maturity == 0"

    def line(self, line: PayoffLine, suffix: str) -> str:
        """A `Sampled` if the law of the line's asset is a mean over dates, and otherwise a `Projected`."""
        underlying, kind = underlying_of(self._market, line.tilt, line.direction), self._kind
        if underlying.sampled and isinstance(kind, GeometricAverage):
            summary = "Those of the last price and of the average, in the numeraire and then in the asset."
            body = [f"return {self._payoff_printer.tuple_of([*line.tilt, *line.direction])}"]
            self._define_of_payoff(f"powers{suffix}", summary, body)
            record, arguments = "Sampled", f"powers{suffix}, fixings={kind.fixings}"
        else:
            self._define_reduction(underlying, suffix)
            record, arguments = "Projected", f"reduced{suffix}, slopes{suffix}"
        asset = source.literal(self._asset_in_words(line))
        return f"{self._printer.runtime_name(record)}(LAW, CONTRACT{suffix}, {arguments}, asset={asset})"

    def _asset_in_words(self, line: PayoffLine) -> str:
        prices = self._payoff.prices
        numeraire, asset = (as_typed(price_monomial(prices, p)) for p in (line.tilt, line.direction))
        words = asset if numeraire == "1" else f"{asset}, under the numeraire {numeraire}"
        return words.replace("**", "^")

    def _define_reduction(self, underlying: Underlying, suffix: str) -> None:
        """The functions `reduced` and `slopes` of a `Projected`."""
        printer, market, tilt, direction = self._printer, self._market, underlying.tilt, underlying.direction
        model = [underlying.parameters.get(s, s) for s in symbolic(underlying.model).parameters]
        entries = [underlying.rate, underlying.dividend, *model]
        factors = [price_monomial(market.spots, powers) for powers in (tilt, direction)]
        # An asset and its average have one spot, so their powers add up.
        powers = list(zip(tilt, direction, strict=True)) if market.pair else [(sum(tilt), sum(direction))]
        lines, code = self._common_subexpressions([*factors, *map(in_stable_functions, entries)])
        weight, spot, rate, dividend, *parameters = code
        tuples = printer.tuple_of(parameters), printer.tuple_of(map(printer.tuple_of, powers))
        fields = weight, spot, rate, dividend, *tuples
        body = [*lines, *one_per_line(f"return {printer.runtime_name('Reduction')}(", fields)]
        self._define(f"reduced{suffix}", "The market of the one asset, and the weight of its price.", body)

        slopes = [entry.diff(s) for s in (INTEREST_RATE, *market.parameters) for entry in entries]
        lines, code = self._common_subexpressions(list(map(in_stable_functions, slopes)))
        rows = [printer.tuple_of(code[i : i + len(entries)]) for i in range(0, len(code), len(entries))]
        summary = "The derivatives of that rate, dividend and model, in the rate and in each parameter."
        self._define(f"slopes{suffix}", summary, [*lines, *source.return_statement("[]", rows)])

    def _common_subexpressions(self, expressions: Sequence[sympy.Expr]) -> tuple[list[str], list[str]]:
        """Sums over the fixings are named first, so that no term is taken out of the scope of its index."""
        printer, totals = self._printer, sympy.ordered(sympy.Tuple(*expressions).atoms(sympy.Sum))
        names = {total: sympy.Dummy(f"sum_{n}") for n, total in enumerate(totals, start=1)}
        printer.names |= identifiers(names.values(), printer.names.values())
        lines, code = source.common_subexpressions(printer, [x.xreplace(names) for x in expressions])
        sums = [f"{printer.names[name]} = {printer.doprint(total)}" for total, name in names.items()]
        return [*sums, *lines], code

    def regions(self) -> str:
        printer, boundaries = self._payoff_printer, self._payoff.boundaries

        def numbers(*expressions: sympy.Expr) -> str:
            return printer.tuple_of(map(printer.without_raising, expressions))

        def paid_on(region: Region) -> str:
            sides = tuple((boundaries.index(boundary), sign) for boundary, sign in region.sides)
            amount = printer.without_raising(region.coefficient * indicator(region.when))
            return f"{printer.runtime_name('Paid')}({amount}, {numbers(*region.powers)}, {sides})"

        sums = [printer.tuple_of(numbers(c, *powers) for c, powers in x.monomials) for x in boundaries]
        body = one_per_line("boundaries = [", sums, "]")
        body += one_per_line("return boundaries, [", map(paid_on, self._payoff.regions), "]")
        summary = "Each boundary as the terms of a sum, and what is paid where those have their signs."
        self._define_of_payoff("regions", summary, body)
        parameters = printer.literals(s.name for s in self._market.parameters)
        return f"{printer.runtime_name('Regions')}({parameters}, regions)"

    def _define(self, name: str, summary: str, body: Sequence[str]) -> None:
        self.functions.append(source.function_of(self._printer, name, self._inputs, summary, body))

    def _define_of_payoff(self, name: str, summary: str, body: Sequence[str]) -> None:
        parameters = self._payoff.parameters
        self.functions.append(source.function_of(self._payoff_printer, name, parameters, summary, body))
