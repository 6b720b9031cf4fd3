"""A curve as one step of a contract, whose contour may pass the first poles of Γ(-s) on either side.

Those poles are taken out as rational factors, and their terms of the expansion about x = 0 become monomials.
The kernels then add the moments of whichever they pass, as they do for any step.

The part of an evaluator that belongs to the payoff: its steps with their Laplace transforms.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.source import indented
from payoffs.derivation.legs import curve_transforms
from payoffs.derivation.legs.printed_case import growing_terms
from payoffs.generation.price_printer import Definitions, PricePrinter
from payoffs.language.joint.joint_payoff import JointPayoff
from payoffs.language.payoff import Breakpoint, Curve, CurveProfile, LogPower, Payoff, PowerTerm, S
from payoffs.language.payoff_limits import MAX_SYMBOLIC_POWER
from payoffs.models.symbolic import z


@dataclass(frozen=True)
class CurvedStep:
    """The transform is weight·Π Γ(a + b·z)/Γ(c + d·z)/Π (z - pole). `ratios` lists each a, b, c and d."""

    curve: Curve
    poles: tuple[sympy.Expr, ...]
    weight: sympy.Expr
    ratios: tuple[sympy.Expr, ...]
    base: tuple[PowerTerm, ...]
    jump: tuple[PowerTerm, ...]


def curved_step(curve: Curve) -> CurvedStep:
    count, slope = _poles_needed(curve), curve.slope
    poles = tuple(curve_transforms.z_at(curve, n) for n in range(count))
    factor, ratios = _without_poles(curve, count)
    forms = [curve_transforms.in_z(curve, argument, z) for ratio in ratios for argument in ratio]
    sign = sympy.sign(slope, evaluate=bool(slope.is_number))
    terms = [curve_transforms.taylor_coefficient(curve, n) for n in range(count)]
    # The terms are missing from an integral to their right if the slope is positive, and else to their left.
    is_rising = sympy.And(curve.when, slope > 0)
    return CurvedStep(
        curve,
        poles,
        -curve_transforms.curve_coefficient(curve) * sign * (-slope) ** (count - 1) * factor,
        tuple(number for form in forms for number in (form.subs(z, 0), form.diff(z))),
        tuple(
            PowerTerm(sympy.Piecewise((c, is_rising), (0, True)), p, 0)
            for c, p in zip(terms, poles, strict=True)
        ),
        tuple(PowerTerm(-sign * c, p, 0) for c, p in zip(terms, poles, strict=True)),
    )


def _poles_needed(curve: Curve) -> int:
    """Enough for a line to pass to the right of every pole of φ, whatever value the exponent is given."""
    if curve.profile is CurveProfile.BINOMIAL and not curve.exponent.is_number:
        return MAX_SYMBOLIC_POWER
    return max(growing_terms(curve), 1)


def _without_poles(curve: Curve, count: int) -> tuple[sympy.Expr, list[curve_transforms.Ratio]]:
    """A factor and ratios of Gammas for Γ(count - s)·φ(s), with positive arguments on the real line."""
    one, s = sympy.S.One, curve_transforms.s
    ratios = curve_transforms.taylor_factor(curve).ratios
    above, below = [count - s, *(a for a, _ in ratios)], [b for _, b in ratios]
    # A constant Γ(b) below may be at a pole, so it is taken as Γ(b + count)/(b·(b + 1)···).
    factor = sympy.Mul(*(b + n for b in below if not b.has(s) for n in range(count)))
    below = [b if b.has(s) else b + count for b in below]
    paired = []
    # Gammas that grow alike are paired, since their ratio can be had where their logarithms would cancel.
    for b in below:
        alike = min(above, key=lambda a: (a.diff(s) != b.diff(s), not (a - b).subs(s, 0).is_number))
        above.remove(alike)
        paired.append((alike, b))
    return factor, [*paired, *((a, one) for a in above)]


Key = tuple[sympy.Expr, int]
"""The power of S and the power of the logarithm."""


def keywords_of(payoff: Payoff | JointPayoff) -> dict[sympy.Symbol, str]:
    """The keyword under which each parameter is passed."""
    return {p: payoff.keyword(p.name) for p in payoff.parameters}


def highest_log(payoff: Payoff) -> int:
    return max((logs for _, logs in _keys(payoff)), default=0)


def contract_of(payoff: Payoff, ending: str = "") -> Definitions:
    """The definition of `CONTRACT`. The contracts of one module differ by the `ending` of their names."""
    printer = ContractPrinter(payoff, [S])
    summary, terms = "The payoff as monomials and steps.", _terms(printer, payoff)
    blocks = (
        *payoff_functions(printer, payoff, [S], ending),
        source.function(f"terms{ending}({printer.signature(payoff.parameters)}) -> Terms", summary, terms),
        contract_record(
            printer,
            payoff,
            ending,
            f"terms{ending}"
            + ", delicate=True" * printer.is_delicate
            + ", curved=True" * bool(payoff.curves),
        ),
    )
    return Definitions(blocks, frozenset(printer.used | {"Number", "Terms"}))


def payoff_functions(
    printer: "ContractPrinter", payoff: Payoff | JointPayoff, prices: Sequence[sympy.Symbol], ending: str
) -> tuple[str, str]:
    """The functions `allowed` and `pays`."""
    allowed, paid = printer.tuple_of(payoff.requirements), printer.safely(payoff.expression)
    return (
        source.function_of(
            printer,
            f"allowed{ending}",
            payoff.parameters,
            "Whether each condition holds.",
            [f"return {allowed}"],
        ),
        source.function_of(
            printer,
            f"pays{ending}",
            [*prices, *payoff.parameters],
            "The payoff at maturity.",
            [f"return {paid}"],
        ),
    )


class ContractPrinter(PricePrinter):
    """For the functions of a payoff on these prices."""

    def __init__(self, payoff: Payoff | JointPayoff, prices: Sequence[sympy.Symbol]) -> None:
        super().__init__([*prices, *payoff.parameters])
        conditions = [c for c in payoff.requirements if c.is_Relational and c.rel_op in (">", "!=")]
        self.is_delicate = False
        self._nonzero = {*prices, *(c.lhs for c in conditions if c.rhs == 0)}

    def signature(self, symbols: Iterable[sympy.Symbol]) -> str:
        return ", ".join(f"{self.names[symbol]}: Number" for symbol in symbols)

    def safely(self, expression: sympy.Expr | int) -> str:
        """Both branches of a `where` are evaluated, so a denominator that may vanish goes through `power`."""
        power = sympy.Function("power")
        return str(self.doprint(sympy.S(expression).replace(self._is_risky, lambda e: power(*e.args))))

    def term(self, expression: sympy.Expr | int) -> str:
        """`safely`, for a number in `terms`."""
        self.is_delicate |= any(map(_can_lose_digits, sympy.preorder_traversal(sympy.S(expression))))
        return self.safely(expression)

    def _print_tanh(self, tangent: sympy.Expr) -> str:
        return f"(1 - 2/(1 + {self.call('exp', 2 * tangent.args[0])}))"

    def _is_risky(self, e: sympy.Basic) -> bool:
        return bool(e.is_Pow and e.exp.is_negative and e.base.free_symbols and e.base not in self._nonzero)


def contract_record(printer: ContractPrinter, payoff: Payoff | JointPayoff, ending: str, rest: str) -> str:
    """The definition of `CONTRACT`, with the `rest` of its fields after `pays`."""
    keywords = keywords_of(payoff)
    spoken = {parameter: sympy.Symbol(keyword) for parameter, keyword in keywords.items()}
    conditions = [_in_words(requirement.xreplace(spoken)) for requirement in payoff.requirements]
    names, conditions_ = (
        printer.tuple_of(map(source.literal, texts)) for texts in (keywords.values(), conditions)
    )
    functions = f"allowed{ending}, pays{ending}, {rest}"
    return f"CONTRACT{ending} = {printer.name('Contract')}({names}, {conditions_}, {functions})"


def _can_lose_digits(node: sympy.Basic) -> bool:
    """Products lose none, nor does a sum or a comparison of two numbers that were not rounded before."""
    if node.is_Add or node.is_Relational:
        return len(node.args) > 2 or not all(map(_is_given, node.args))
    if node.is_Pow:
        return not node.exp.is_Rational
    return node.is_Function and not isinstance(node, sympy.Piecewise | sympy.Abs | Boolean)


def _is_given(operand: sympy.Expr) -> bool:
    return bool(operand.is_Symbol or (-operand).is_Symbol or (operand.is_Integer and abs(operand) < 2**53))


def _in_words(condition: Boolean) -> str:
    return (
        f"{condition.lhs} {condition.rel_op} {condition.rhs}" if condition.is_Relational else str(condition)
    )


def _keys(payoff: Payoff) -> list[Key]:
    monomials = [*payoff.base, *(monomial for step in payoff.steps for monomial in step.jump)]
    monomials += [monomial for curve in payoff.curves for monomial in curved_step(curve).jump]
    return _in_order({(monomial.power, monomial.logs) for monomial in monomials})


def _in_order(keys: Iterable[Key]) -> list[Key]:
    return sorted(keys, key=lambda key: (key[0] != 0, sympy.default_sort_key(key[0]), key[1]))


def _coefficients(monomials: Sequence[PowerTerm], keys: Sequence[Key]) -> list[sympy.Expr]:
    return [sympy.Add(*(m.coefficient for m in monomials if (m.power, m.logs) == key)) for key in keys]


def _terms(printer: ContractPrinter, payoff: Payoff) -> list[str]:
    keys, curved = _keys(payoff), list(map(curved_step, payoff.curves))
    below = [*payoff.base, *(monomial for step in curved for monomial in step.base)]
    monomials = [
        f"{printer.name('Monomial')}({printer.term(power)}, logs={logs}, base={printer.term(base)}),"
        for (power, logs), base in zip(keys, _coefficients(below, keys), strict=True)
    ]
    steps = [_step(printer, step, keys, payoff.reference) for step in payoff.steps]
    steps += [_log_power(printer, wing, len(keys)) for wing in payoff.log_powers]
    steps += [_curve(printer, step, keys) for step in curved]
    reference = [f"reference={printer.term(payoff.reference)},"] * (payoff.reference != 1)
    sign = [f"sign={known}," for known in [_sign_of(payoff)] if known]
    listed = ["monomials=(", *indented(monomials), "),", "steps=(", *indented(steps), "),", *reference, *sign]
    return ["return Terms(", *indented(listed), ")"]


def _sign_of(payoff: Payoff) -> int:
    """1 if the payoff is plainly never negative, -1 if it is never positive, and otherwise 0."""
    return 1 if payoff.expression.is_nonnegative else -1 if payoff.expression.is_nonpositive else 0


def _call(
    printer: ContractPrinter,
    level: sympy.Expr,
    when: Boolean,
    more: str = "",
    **tuples: Sequence[sympy.Expr],
) -> str:
    reached = printer.term(level)
    if when != sympy.true:
        # A `Piecewise` would spend seconds on simplifying a long condition.
        reached = f"{printer.name('where')}({printer.term(when)}, {reached}, {printer.name('inf')})"
    listed = (f"{name}={printer.tuple_of(map(printer.term, values))}" for name, values in tuples.items())
    return f"{printer.name('Step')}(level={reached}, {', '.join(listed)}{more}),"


def _step(printer: ContractPrinter, step: Breakpoint, keys: Sequence[Key], reference: sympy.Expr) -> str:
    poles, weights = newton_form(step, reference)
    return _call(
        printer, step.level, step.when, poles=poles, weights=weights, jump=_coefficients(step.jump, keys)
    )


def _log_power(printer: ContractPrinter, wing: LogPower, monomials: int) -> str:
    weight = wing.side * wing.coefficient * wing.level**wing.power * sympy.gamma(wing.exponent + 1)
    more = f", side={wing.side}, exponent={printer.term(wing.exponent)}"
    return _call(
        printer, wing.level, wing.when, more, poles=[wing.power], weights=[weight], jump=[0] * monomials
    )


def _curve(printer: ContractPrinter, step: CurvedStep, keys: Sequence[Key]) -> str:
    weights, jump = [*[0] * (len(step.poles) - 1), step.weight], _coefficients(step.jump, keys)
    level, when = step.curve.level, step.curve.when
    return _call(printer, level, when, poles=step.poles, weights=weights, jump=jump, gammas=step.ratios)


def newton_form(step: Breakpoint, reference: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The poles pⱼ and weights wⱼ with which the jump's transform is Σ wⱼ / ((z - p₀)···(z - pⱼ)).

    With D = S·d/dS, the weight wⱼ is (D - p₀)···(D - pⱼ₋₁) of the jump at the level. So the first weights of
    a continuous payoff vanish exactly, where the sum of its monomials would cancel only up to rounding.
    """
    keys = _in_order({(m.power, logs) for m in step.jump for logs in range(m.logs + 1)})
    jump = dict(zip(keys, _coefficients(step.jump, keys), strict=True))
    poles, weights = [power for power, _ in keys], []
    for pole in poles:
        weights.append(_at_level(jump, step.level, reference))
        jump = {
            (p, logs): (p - pole) * c + (logs + 1) * jump.get((p, logs + 1), 0)
            for (p, logs), c in jump.items()
        }
    return poles, weights


def _at_level(jump: dict[Key, sympy.Expr], level: sympy.Expr, reference: sympy.Expr) -> sympy.Expr:
    """Only a positive level is ever integrated, so its powers simplify."""
    level = level.replace(
        lambda e: isinstance(e, sympy.Max) and 0 in e.args, lambda e: sympy.Max(*(set(e.args) - {0}))
    )
    base, exponent = level.as_base_exp()
    base, exponent = (base, exponent) if not exponent.is_Integer else (level, sympy.S.One)
    logarithm = sympy.log(level / reference)
    logarithm = min(logarithm, sympy.expand_log(logarithm, force=True), key=sympy.count_ops)
    total = sympy.Add(*(c * base ** (exponent * p) * logarithm**logs for (p, logs), c in jump.items()))
    return min(total, total.expand(log=False), key=sympy.count_ops)
