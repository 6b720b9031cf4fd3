"""The parts of a joint evaluator as code: its inputs, the reduction of each line, and its regions."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.code_printers import identifiers
from mellin.codegen.source import indented
from payoffs.claims import JointClaim, market_keywords, payoff_in_words
from payoffs.derivation.joint.projection import (
    INTEREST_RATE,
    Underlying,
    has_moment,
    symbolic_market,
    underlying_of,
)
from payoffs.generation.contract_code import ContractPrinter, contract_of, contract_record, payoff_functions
from payoffs.generation.law.cumulant_code import stable
from payoffs.generation.law.law_code import defaults_of
from payoffs.generation.price_printer import Definitions, PricePrinter
from payoffs.language.joint.joint_payoff import (
    JointPayoff,
    PayoffLine,
    Powers,
    Region,
    price_monomial,
    shifted_powers,
)
from payoffs.language.payoff_printer import as_typed
from payoffs.language.payoff_text import indicator
from payoffs.models.base import parameter_names
from payoffs.models.joint import GeometricAverage, parameter_holder
from payoffs.models.symbolic import symbolic


def part_definitions(claim: JointClaim) -> list[Definitions]:
    """The definitions of `CONTRACT`, `UNDERLYINGS` and `PARTS`, which need `LAW`."""
    payoff, writer = claim.payoff, _PartWriter(claim)
    contracts = [contract_of(line.payoff, f"_{n}") for n, line in enumerate(payoff.lines, start=1)]
    calls = [writer.line(line, f"_{n}") for n, line in enumerate(payoff.lines, start=1)]
    calls += [writer.regions()] if payoff.remainder != 0 else []
    blocks = (
        *writer.functions,
        *writer.underlyings(),
        "\n".join(["PARTS = (", *indented(f"{c}," for c in calls), ")"]),
    )
    return [_contract(payoff), *contracts, Definitions(blocks, frozenset(writer.used))]


def _contract(payoff: JointPayoff) -> Definitions:
    printer = ContractPrinter(payoff, payoff.prices)
    blocks = (
        *payoff_functions(printer, payoff, payoff.prices, ""),
        contract_record(printer, payoff, "", "terms=None"),
    )
    return Definitions(blocks, frozenset(printer.used))


class _PartWriter:
    def __init__(self, claim: JointClaim) -> None:
        self._claim, self._payoff, self._setting = (
            claim,
            claim.payoff,
            symbolic_market(cast(Any, claim.model)),
        )
        setting, keywords = self._setting, market_keywords(claim.model)
        self._inputs = [*setting.market, *setting.parameters, *self._payoff.parameters]
        named = [*map(sympy.Symbol, keywords), *self._inputs[len(keywords) :]]
        self._printer, self._of_payoff = PricePrinter(named), ContractPrinter(self._payoff, ())
        names = self._printer.names
        names |= {symbol: names[name] for symbol, name in zip(self._inputs, named, strict=True)}
        # The domain is in symbols of no known sign, or SymPy would have decided some of it.
        names |= {sympy.Symbol(s.name, real=True): names[s] for s in setting.parameters}
        self.functions: list[str] = []

    @property
    def used(self) -> set[str]:
        return self._printer.used | self._of_payoff.used

    def underlyings(self) -> tuple[str, str]:
        setting, printer, keywords = self._setting, self._printer, market_keywords(self._claim.model)
        of_market = [*(f"{name} > 0" for name in keywords if name.startswith("spot")), "maturity >= 0"]
        words, tests = (
            [*of_market, *setting.domain],
            [*of_market, *map(printer.doprint, setting.domain.values())],
        )
        for direction in dict.fromkeys(line.direction for line in self._payoff.lines):
            # A product of powers that are both zero is a constant, and follows no model.
            if all(power.free_symbols for power in direction):
                words.append(" or ".join(f"{as_typed(power)} != 0" for power in direction))
                tests.append(printer.doprint(sympy.Or(*(sympy.Ne(power, 0) for power in direction))))
        for powers, holds in self._moments():
            words.append(f"a finite moment E[{payoff_in_words(price_monomial(self._payoff.prices, powers))}]")
            tests.append(printer.doprint(holds) if holds != sympy.false else "maturity == 0")
        domain = source.function_of(
            printer,
            "in_domain",
            self._inputs,
            "Whether each condition holds.",
            source.return_statement("()", tests),
        )
        defaults = [
            f"{source.literal(name)}: 0.0" for name in keywords if name.startswith(("rate", "dividend"))
        ]
        entries = [
            f"market={printer.tuple_of(map(source.literal, keywords))}",
            f"parameters={printer.tuple_of(source.literal(s.name) for s in setting.parameters)}",
            f"conditions={printer.tuple_of(map(source.literal, words))}",
            "domain=in_domain",
            f"spots={tuple(map(setting.market.index, setting.spots))}",
            f"defaults={{{', '.join([*defaults, *defaults_of(parameter_holder(self._claim.model))])}}}",
        ]
        return domain, "\n".join(
            [f"UNDERLYINGS = {printer.name('Underlyings')}(", *indented(f"{e}," for e in entries), ")"]
        )

    def _moments(self) -> Iterator[tuple[Powers, Boolean]]:
        """A line needs those of its numeraire and of its asset. Its contract looks after any higher ones."""
        needed = [
            powers
            for line in self._payoff.lines
            for powers in (line.tilt, shifted_powers(line.tilt, line.direction))
        ]
        for powers in dict.fromkeys([*needed, *(region.powers for region in self._payoff.regions)]):
            if (holds := has_moment(self._setting, powers)) != sympy.true:
                yield powers, holds

    def line(self, line: PayoffLine, ending: str) -> str:
        """Write the functions of a line, and return the call that makes its part."""
        projection, kind = underlying_of(self._setting, line.tilt, line.direction), self._claim.model
        asset = f"asset={source.literal(self._asset_of(line))}"
        if not (projection.sampled and isinstance(kind, GeometricAverage)):
            self._reduction(line, projection, ending)
            functions = f"reduced{ending}, slopes{ending}"
            return f"{self._printer.name('Projected')}(LAW, CONTRACT{ending}, {functions}, {asset})"
        summary = "Those of the last price and of the average, in the numeraire and then in the asset."
        body = [f"return {self._of_payoff.tuple_of([*line.tilt, *line.direction])}"]
        self.functions.append(
            source.function_of(self._of_payoff, f"powers{ending}", self._payoff.parameters, summary, body)
        )
        dates = f"fixings={kind.fixings}"
        return f"{self._printer.name('Sampled')}(LAW, CONTRACT{ending}, powers{ending}, {dates}, {asset})"

    def _asset_of(self, line: PayoffLine) -> str:
        """The one asset of a line, in words."""
        numeraire, asset = (
            as_typed(price_monomial(self._payoff.prices, p)) for p in (line.tilt, line.direction)
        )
        return (asset + f", under the numeraire {numeraire}" * (numeraire != "1")).replace("**", "^")

    def _reduction(self, line: PayoffLine, projection: Underlying, ending: str) -> None:
        printer, setting = self._printer, self._setting
        model = [projection.parameters.get(s, s) for s in symbolic(projection.model).parameters]
        market = [projection.rate, projection.dividend, *model]
        weight, spot = (price_monomial(setting.spots, powers) for powers in (line.tilt, line.direction))
        pairs = list(zip(line.tilt, line.direction, strict=True))
        pairs = pairs if setting.model else [(sum(line.tilt), sum(line.direction))]
        lines, code = self._shared([weight, spot, *map(stable, market)])
        listed = [*code[:4], printer.tuple_of(code[4:]), printer.tuple_of(map(printer.tuple_of, pairs))]
        body = [
            *lines,
            f"return {printer.name('Reduction')}(",
            *indented(f"{entry}," for entry in listed),
            ")",
        ]
        summary = "The market of the one asset, and the weight of its price."
        self.functions.append(source.function_of(printer, f"reduced{ending}", self._inputs, summary, body))
        lines, code = self._shared(
            [stable(x.diff(s)) for s in (INTEREST_RATE, *setting.parameters) for x in market]
        )
        rows = [
            printer.tuple_of(code[start : start + len(market)]) for start in range(0, len(code), len(market))
        ]
        summary = "The derivatives of that rate, dividend and model, in the rate and in each parameter."
        self.functions.append(
            source.function_of(
                printer,
                f"slopes{ending}",
                self._inputs,
                summary,
                [*lines, *source.return_statement("[]", rows)],
            )
        )

    def _shared(self, expressions: Sequence[sympy.Expr]) -> tuple[list[str], list[str]]:
        """`source.shared`, after the sums over the fixings, whose terms must stay within them."""
        printer, totals = self._printer, sympy.ordered(sympy.Tuple(*expressions).atoms(sympy.Sum))
        names = {total: sympy.Dummy(f"sum_{n}") for n, total in enumerate(totals, start=1)}
        printer.names |= identifiers(names.values(), printer.names.values())
        lines, code = source.common_subexpressions(
            printer, [expression.xreplace(names) for expression in expressions]
        )
        return [
            *(f"{printer.names[name]} = {printer.doprint(total)}" for total, name in names.items()),
            *lines,
        ], code

    def regions(self) -> str:
        """Write the function of the regions, and return the call that makes their part."""
        printer, boundaries = self._of_payoff, self._payoff.boundaries

        def numbers(*expressions: sympy.Expr) -> str:
            return printer.tuple_of(map(printer.safely, expressions))

        sums = [
            printer.tuple_of(numbers(c, *powers) for c, powers in boundary.monomials)
            for boundary in boundaries
        ]

        def paid_on(region: Region) -> str:
            sides = tuple((boundaries.index(boundary), sign) for boundary, sign in region.sides)
            amount = printer.safely(region.coefficient * indicator(region.when))
            return f"{printer.name('Paid')}({amount}, {numbers(*region.powers)}, {sides})"

        paid = map(paid_on, self._payoff.regions)
        body = [
            "boundaries = [",
            *indented(f"{s}," for s in sums),
            "]",
            "return boundaries, [",
            *indented(f"{p}," for p in paid),
            "]",
        ]
        summary = "Each boundary as the terms of a sum, and what is paid where those have their signs."
        self.functions.append(source.function_of(printer, "regions", self._payoff.parameters, summary, body))
        parameters = printer.tuple_of(
            map(source.literal, parameter_names(parameter_holder(self._claim.model)))
        )
        return f"{printer.name('Regions')}({parameters}, regions)"
