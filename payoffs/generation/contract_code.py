"""A payoff as the code of a `Contract`: its monomials, and its steps with their Laplace transforms."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from mellin.codegen import source
from mellin.codegen.source import indented
from payoffs.derivation.legs import curve_transforms
from payoffs.generation.price_printer import Definitions, PricePrinter, one_per_line
from payoffs.language.payoff import (
    Breakpoint,
    Curve,
    CurveProfile,
    JointPayoff,
    LogPower,
    Payoff,
    PowerTerm,
    S,
)
from payoffs.language.payoff_limits import MAX_SYMBOLIC_POWER
from payoffs.models.symbolic import z

Exponents = tuple[sympy.Expr, int]
"""Those of a monomial: the power of S, and the power of the logarithm."""

_STEP_COMMENT = (
    "# A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has",
    "# the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).",
)


class ContractPrinter(PricePrinter):
    """Prints the functions of a payoff on these prices. `may_cancel` says if a `term` could lose digits."""

    def __init__(self, payoff: Payoff | JointPayoff, prices: Sequence[sympy.Symbol]) -> None:
        super().__init__([*prices, *payoff.parameters])
        conditions = [c for c in payoff.requirements if c.is_Relational and c.rel_op in (">", "!=")]
        self.payoff, self.prices, self.may_cancel = payoff, prices, False
        self._nonzero = {*prices, *(c.lhs for c in conditions if c.rhs == 0)}

    def without_raising(self, expression: sympy.Expr | int) -> str:
        """Both branches of a `where` are computed, so a denominator that may vanish goes through `power`."""
        power = sympy.Function("power")
        return str(self.doprint(sympy.S(expression).replace(self._may_divide_by_0, lambda e: power(*e.args))))

    def term(self, expression: sympy.Expr | int) -> str:
        """`without_raising`, for a number within `Terms`."""
        self.may_cancel |= any(map(_can_lose_digits, sympy.preorder_traversal(sympy.S(expression))))
        return self.without_raising(expression)

    def _print_tanh(self, tangent: sympy.Expr) -> str:
        return f"(1 - 2/(1 + {self.call('exp', 2 * tangent.args[0])}))"

    def _may_divide_by_0(self, e: sympy.Basic) -> bool:
        return bool(e.is_Pow and e.exp.is_negative and e.base.free_symbols and e.base not in self._nonzero)


def _can_lose_digits(node: sympy.Basic) -> bool:
    """Products lose none, nor does a sum or a comparison of two numbers that were not rounded before."""
    if node.is_Add or node.is_Relational:
        return len(node.args) > 2 or not all(map(_is_unrounded, node.args))
    if node.is_Pow:
        return not node.exp.is_Rational
    return node.is_Function and not isinstance(node, sympy.Piecewise | sympy.Abs | Boolean)


def _is_unrounded(operand: sympy.Expr) -> bool:
    """Whether it is an input, or an integer that a float holds exactly."""
    return bool(operand.is_Symbol or (-operand).is_Symbol or (operand.is_Integer and abs(operand) < 2**53))


def keywords_of(payoff: Payoff | JointPayoff) -> dict[sympy.Symbol, str]:
    return {p: payoff.keyword(p.name) for p in payoff.parameters}


def highest_log_power(payoffs: Sequence[Payoff]) -> int:
    """That of log S in these payoffs. Their moments need as many derivatives of the cumulant.

    It is at least 1, so that most payoffs share one law and its compiled kernel.
    """
    return max([1, *(logs for payoff in payoffs for _, logs in _exponents_in(payoff))])


def contract_definitions(payoff: Payoff, suffix: str = "") -> Definitions:
    """The definition of `CONTRACT`. The contracts of one module differ by the `suffix` of their names."""
    printer = ContractPrinter(payoff, [S])
    arguments = ", ".join(f"{printer.names[symbol]}: Number" for symbol in payoff.parameters)
    signature = f"terms{suffix}({arguments}) -> {printer.runtime_name('Terms')}"
    terms = source.function(signature, "The payoff as monomials and steps.", _terms(printer, payoff))
    flags = {"delicate=True": printer.may_cancel, "curved=True": payoff.curves}
    return _contract(printer, suffix, [terms], f"terms{suffix}", *filter(flags.get, flags))


def joint_contract_definitions(payoff: JointPayoff) -> Definitions:
    """The `CONTRACT` of a whole payoff of two prices. It has no terms, since its parts have their own."""
    return _contract(ContractPrinter(payoff, payoff.prices), "", [], "terms=None")


def _contract(printer: ContractPrinter, suffix: str, functions: Sequence[str], *fields: str) -> Definitions:
    """The functions `allowed` and `pays`, further `functions`, and the record with its further `fields`."""
    payoff, keywords = printer.payoff, keywords_of(printer.payoff)
    allowed, pays = f"allowed{suffix}", f"pays{suffix}"
    tests, paid = printer.tuple_of(payoff.requirements), printer.without_raising(payoff.expression)
    as_keywords = {parameter: sympy.Symbol(keyword) for parameter, keyword in keywords.items()}
    conditions = (_condition_in_words(x.xreplace(as_keywords)) for x in payoff.requirements)
    arguments = printer.literals(keywords.values()), printer.literals(conditions), allowed, pays, *fields
    inputs, summary = [*printer.prices, *payoff.parameters], "Whether each condition holds."
    sources = (
        source.function_of(printer, allowed, payoff.parameters, summary, [f"return {tests}"]),
        source.function_of(printer, pays, inputs, "The payoff at maturity.", [f"return {paid}"]),
        *functions,
        f"CONTRACT{suffix} = {printer.runtime_name('Contract')}({', '.join(arguments)})",
    )
    return Definitions(sources, frozenset(printer.used))


def _condition_in_words(condition: Boolean) -> str:
    if condition.is_Relational:
        return f"{condition.lhs} {condition.rel_op} {condition.rhs}"
    return str(condition)


def _exponents_in(payoff: Payoff) -> list[Exponents]:
    """Those of all the monomials of a payoff. Each step lists its coefficients in this order."""
    monomials = [*payoff.base, *(monomial for step in payoff.steps for monomial in step.jump)]
    monomials += [monomial for curve in payoff.curves for monomial in _curved_step(curve).jump]
    return _in_order({(monomial.power, monomial.logs) for monomial in monomials})


def _in_order(exponents: Iterable[Exponents]) -> list[Exponents]:
    return sorted(exponents, key=lambda x: (x[0] != 0, sympy.default_sort_key(x[0]), x[1]))


def _coefficients(monomials: Sequence[PowerTerm], exponents: Sequence[Exponents]) -> list[sympy.Expr]:
    return [sympy.Add(*(m.coefficient for m in monomials if (m.power, m.logs) == x)) for x in exponents]


class StepTerms(NamedTuple):
    """The fields of a `Step` as expressions. It is paid only where `when` holds."""

    when: Boolean
    level: sympy.Expr
    poles: Sequence[sympy.Expr]
    weights: Sequence[sympy.Expr]
    jump: Sequence[sympy.Expr]
    gammas: Sequence[sympy.Expr] = ()
    side: int = 0
    exponent: sympy.Expr = sympy.S.Zero


class PayoffTerms(NamedTuple):
    """The fields of `Terms` as expressions. Each monomial is its power, its logarithms and its base."""

    monomials: list[tuple[sympy.Expr, int, sympy.Expr]]
    steps: list[StepTerms]


def terms_of(payoff: Payoff) -> PayoffTerms:
    """The record from which both Python and C are printed."""
    exponents, curved = _exponents_in(payoff), list(map(_curved_step, payoff.curves))
    bases = _coefficients([*payoff.base, *(monomial for step in curved for monomial in step.base)], exponents)
    steps = [_breakpoint_terms(step, exponents, payoff.reference) for step in payoff.steps]
    steps += [_log_power_terms(term, exponents) for term in payoff.log_powers]
    steps += [_curve_terms(step, exponents) for step in curved]
    return PayoffTerms([(*x, base) for x, base in zip(exponents, bases, strict=True)], steps)


def _terms(printer: ContractPrinter, payoff: Payoff) -> list[str]:
    """The body of the function `terms`."""
    terms = terms_of(payoff)
    monomials = [
        f"{printer.runtime_name('Monomial')}({printer.term(power)}, logs={logs}, base={printer.term(base)})"
        for power, logs, base in terms.monomials
    ]
    steps = [_step_code(printer, step) for step in terms.steps]
    fields = [*one_per_line("monomials=(", monomials, "),"), *one_per_line("steps=(", steps, "),")]
    if payoff.reference != 1:
        fields.append(f"reference={printer.term(payoff.reference)},")
    if sign := 1 if payoff.expression.is_nonnegative else -1 if payoff.expression.is_nonpositive else 0:
        fields.append(f"sign={sign},")
    return [*(_STEP_COMMENT if steps else ()), "return Terms(", *indented(fields), ")"]


def _step_code(printer: ContractPrinter, step: StepTerms) -> str:
    """A `Step`. Where it is not paid, its level is infinite."""
    level = printer.term(step.level)
    if step.when != sympy.true:
        # A `Piecewise` would spend seconds on simplifying a long condition.
        where, inf = map(printer.runtime_name, ("where", "inf"))
        level = f"{where}({printer.term(step.when)}, {level}, {inf})"
    names = "poles", "weights", "jump", *(["gammas"] if step.gammas else [])
    fields = [f"{name}={printer.tuple_of(map(printer.term, getattr(step, name)))}" for name in names]
    fields += [f"side={step.side}, exponent={printer.term(step.exponent)}"] if step.side else []
    return f"{printer.runtime_name('Step')}(level={level}, {', '.join(fields)})"


def _breakpoint_terms(step: Breakpoint, exponents: Sequence[Exponents], reference: sympy.Expr) -> StepTerms:
    return StepTerms(
        step.when, step.level, *newton_form(step, reference), _coefficients(step.jump, exponents)
    )


def newton_form(step: Breakpoint, reference: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The poles pⱼ and weights wⱼ with which the jump's transform is Σ wⱼ / ((z - p₀)···(z - pⱼ)).

    With D = S·d/dS, the weight wⱼ is (D - p₀)···(D - pⱼ₋₁) of the jump at the level. So the first weights of
    a continuous payoff vanish exactly, where the sum of its monomials would cancel only up to rounding.
    """
    exponents = _in_order({(m.power, logs) for m in step.jump for logs in range(m.logs + 1)})
    jump = dict(zip(exponents, _coefficients(step.jump, exponents), strict=True))
    poles, weights = [power for power, _ in exponents], []
    for pole in poles:
        weights.append(_value_at_level(jump, step.level, reference))
        jump = {
            (p, logs): (p - pole) * c + (logs + 1) * jump.get((p, logs + 1), 0)
            for (p, logs), c in jump.items()
        }
    return poles, weights


def _value_at_level(
    jump: dict[Exponents, sympy.Expr], level: sympy.Expr, reference: sympy.Expr
) -> sympy.Expr:
    """The jump there, in its shortest form. Only a positive level is integrated, so its powers simplify."""
    level = level.replace(
        lambda e: isinstance(e, sympy.Max) and 0 in e.args, lambda e: sympy.Max(*(set(e.args) - {0}))
    )
    base, exponent = level.as_base_exp()
    base, exponent = (base, exponent) if not exponent.is_Integer else (level, sympy.S.One)
    logarithm = sympy.log(level / reference)
    logarithm = min(logarithm, sympy.expand_log(logarithm, force=True), key=sympy.count_ops)
    total = sympy.Add(*(c * base ** (exponent * p) * logarithm**logs for (p, logs), c in jump.items()))
    return min(total, total.expand(log=False), key=sympy.count_ops)


def _log_power_terms(term: LogPower, exponents: Sequence[Exponents]) -> StepTerms:
    """The transform of y^a·exp(p·y) over y > 0 is Γ(a + 1)/(z - p)^(a + 1)."""
    weight = term.side * term.coefficient * term.level**term.power * sympy.gamma(term.exponent + 1)
    jump = _coefficients((), exponents)
    return StepTerms(
        term.when, term.level, [term.power], [weight], jump, side=term.side, exponent=term.exponent
    )


class _CurvedStep(NamedTuple):
    """A curve as one step, whose transform is weight·Π Γ(a + b·z)/Γ(c + d·z)/Π (z - pole).

    A curve has the Mellin transform Γ(-s)·φ(s), as in `curve_transforms`. The first poles of Γ(-s) are taken
    out as rational factors, and the Taylor terms that are their residues become the monomials of `base` and
    `jump`. So the contour may pass them on either side, and the kernels add their moments as for any step.
    `gammas` lists each a, b, c and d.
    """

    curve: Curve
    poles: tuple[sympy.Expr, ...]
    weight: sympy.Expr
    gammas: tuple[sympy.Expr, ...]
    base: tuple[PowerTerm, ...]
    jump: tuple[PowerTerm, ...]


def _curve_terms(step: _CurvedStep, exponents: Sequence[Exponents]) -> StepTerms:
    weights = [*[sympy.S.Zero] * (len(step.poles) - 1), step.weight]
    jump = _coefficients(step.jump, exponents)
    return StepTerms(step.curve.when, step.curve.level, step.poles, weights, jump, step.gammas)


def _curved_step(curve: Curve) -> _CurvedStep:
    count, slope = _poles_to_take_out(curve), curve.slope
    poles = tuple(curve_transforms.z_at(curve, n) for n in range(count))
    factor, ratios = _transform_without_poles(curve, count)
    forms = [curve_transforms.in_z(curve, argument, z) for ratio in ratios for argument in ratio]
    sign = sympy.sign(slope, evaluate=bool(slope.is_number))
    terms = [(curve_transforms.taylor_coefficient(curve, n), pole) for n, pole in enumerate(poles)]
    # The terms are missing from an integral to their right if the slope is positive, and else to their left.
    is_rising = sympy.And(curve.when, slope > 0)
    return _CurvedStep(
        curve,
        poles,
        weight=-curve_transforms.curve_coefficient(curve) * sign * (-slope) ** (count - 1) * factor,
        gammas=tuple(number for form in forms for number in (form.subs(z, 0), form.diff(z))),
        base=tuple(PowerTerm(sympy.Piecewise((c, is_rising), (0, True)), p, 0) for c, p in terms),
        jump=tuple(PowerTerm(-sign * c, p, 0) for c, p in terms),
    )


def _poles_to_take_out(curve: Curve) -> int:
    """Enough for a contour to pass to the right of every pole of φ, whatever value the exponent is given."""
    if curve.profile is CurveProfile.BINOMIAL and not curve.exponent.is_number:
        return MAX_SYMBOLIC_POWER
    return max(curve_transforms.growing_terms(curve), 1)


def _transform_without_poles(curve: Curve, count: int) -> tuple[sympy.Expr, list[curve_transforms.Ratio]]:
    """A factor and ratios of Gammas for Γ(count - s)·φ(s), with positive arguments on the real line."""
    s, ratios = curve_transforms.s, curve_transforms.taylor_factor(curve).ratios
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
    return factor, [*paired, *((a, sympy.S.One) for a in above)]
