"""The part of an evaluator that belongs to the model: cumulant, series coefficients and domain."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import get_origin

import sympy

from mellin.codegen import source
from mellin.codegen.recurrences import Run, n
from mellin.runtime.errors import InputError
from mellin.runtime.pricing import Law
from payoffs.generation import coefficients
from payoffs.generation.expansions import Side, m, side_of
from payoffs.generation.printing import PricePrinter, indented, log0, log1p
from payoffs.generation.scaling import notation_of
from payoffs.models import Model
from payoffs.models.symbolic import symbolic, tau, z

_MODEL = "model: Number"


@dataclass(frozen=True)
class Definitions:
    """Top-level definitions, and the names of the runtime that they use."""

    blocks: tuple[str, ...]
    used: frozenset[str]


@cache
def law_of(model: type[Model], orders: int) -> Definitions:
    """The definition of `LAW`, for payoffs with logarithms up to this power."""
    return _Writer(model, orders).definitions()


class _Writer:
    def __init__(self, model: type[Model], orders: int) -> None:
        self.model, self.stated = model, symbolic(model)
        self.notation = notation_of(self.stated)
        self.printer = PricePrinter([z, tau, m, n, *self.stated.parameters, *self.notation.shorthand])
        # The contour needs two derivatives whatever the payoff.
        self.derivatives, self.orders = _derivatives(self.stated.cumulant, max(orders, 2)), orders
        right, left = self.stated.density.right, self.stated.density.left
        self.sides = [side_of(right, self.notation)]
        if left is not None and (left != right or self.stated.density.left_tilt is not None):
            self.sides.append(side_of(left, self.notation))
        if left is None and (side := self.sides[0]) and not all(run.is_plain for run in side.generic):
            raise InputError(f"the density of {model.__name__} needs `left`: its series is no power series")

    def definitions(self) -> Definitions:
        series = [self.shape(), self.resonance(), self.density(), self.moments()]
        cumulants = [self.cumulant(), self.sensitivity(), self.cancellation()]
        blocks = (self.domain(), self.strip(), *cumulants, *series, self.record())
        return Definitions(blocks, frozenset(self.printer.used | {"Number"}))

    def define(self, signature: str, summary: str, uses: Iterable[sympy.Basic], body: Sequence[str]) -> str:
        """A function that starts by naming the parameters and the shorthand that it uses."""
        needed = set().union(*(sympy.S(expression).free_symbols for expression in uses))
        lines: list[str] = []
        for symbol, meaning in reversed(list(self.notation.shorthand.items())):
            if symbol in needed:
                needed |= meaning.free_symbols
                lines.insert(0, f"{self.printer.doprint(symbol)} = {self.printer.doprint(meaning)}")
        names = [self.printer.doprint(p) if p in needed else "_" for p in self.stated.parameters]
        unpack = [f"{self.printer.tuple_of(names)[1:-1]} = model"] if set(names) != {"_"} else []
        return source.function(signature, summary, [*unpack, *lines, *body])

    def returning(self, expressions: Sequence[sympy.Basic]) -> list[str]:
        lines, results = source.shared(self.printer, expressions)
        return [*lines, f"return {', '.join(results)}"]

    def domain(self) -> str:
        by_name = {parameter.name: parameter for parameter in self.stated.parameters}
        conditions = list(self.stated.domain.values())
        self.printer.names |= {
            s: self.printer.names[by_name[s.name]] for c in conditions for s in c.free_symbols
        }
        uses = [by_name[symbol.name] for condition in conditions for symbol in condition.free_symbols]
        body = [f"return {self.printer.tuple_of(conditions)}"]
        return self.define(f"domain({_MODEL}) -> Number", "Whether each condition holds.", uses, body)

    def strip(self) -> str:
        summary = "The interval of z on which the cumulant is finite."
        return self.define(
            f"strip({_MODEL}) -> Number", summary, self.stated.strip, self.returning(self.stated.strip)
        )

    def cumulant(self) -> str:
        body = _by_order([self.returning([_stable(d)]) for d in self.derivatives])
        summary = "log E[exp(z X)] per unit of time, differentiated `order` times."
        return self.define(
            f"cumulant(order: int, z: Number, {_MODEL}) -> Number", summary, self.derivatives, body
        )

    def sensitivity(self) -> str:
        branches, uses = [], []
        for derivative in self.derivatives[: self.orders + 1]:
            slopes = [_stable(sympy.powsimp(derivative.diff(p))) for p in self.stated.parameters]
            lines, results = source.shared(self.printer, slopes)
            uses += slopes
            branches.append([*lines, *(f"out[{i}] = {slope}" for i, slope in enumerate(results)), "return"])
        signature = f"sensitivity(out: Number, order: int, z: Number, {_MODEL}) -> None"
        return self.define(
            signature, "The same, differentiated in each parameter.", uses, _by_order(branches)[:-1]
        )

    def cancellation(self) -> str:
        slopes = [_stable(self.derivatives[0].diff(p)) for p in self.stated.parameters]
        ratios = [
            sum(sympy.Abs(t, evaluate=False) for t in s.args) / sympy.Abs(s, evaluate=False)
            for s in slopes
            if s.is_Add
        ]
        summary = "How far the terms of those derivatives exceed their sums."
        worst = sympy.Add(1, *ratios)
        return self.define(
            f"cancellation(z: Number, {_MODEL}) -> Number", summary, [worst], self.returning([worst])
        )

    def known_sides(self) -> list[Side]:
        return [side for side in self.sides if side]

    def shape(self) -> str:
        right, left = (
            sympy.S(self.stated.density._tilt_on(side)).xreplace(self.notation.change) for side in (1, -1)
        )
        tilts = [right, -left] if len(self.sides) > 1 else [sympy.Symbol("side") * right]
        self.printer.names[sympy.Symbol("side")] = "side"
        shapes = [_shape(side, tilt) for side, tilt in zip(self.sides, tilts, strict=True)]
        body = _by_side([f"return {', '.join(map(self.printer.doprint, values))}"] for values in shapes)
        uses = [value for values in shapes for value in values]
        summary = "Scale, tilt, weight, its rounding, and the radii of the two series below."
        return self.define(f"shape(side: int, tau: Number, {_MODEL}) -> Number", summary, uses, body)

    def the_resonance(self) -> sympy.Expr | None:
        return next((side.resonance for side in self.known_sides() if side.resonance is not None), None)

    def resonance(self) -> str:
        value = self.the_resonance()
        body = [
            f"return {self.printer.call('frac', -1, 1) if value is None else self.printer.doprint(value)}"
        ]
        summary = "Poles collide where this is one of 0, 1, 2, ..."
        return self.define(f"resonance(tau: Number, {_MODEL}) -> Number", summary, [value or 0], body)

    def density(self) -> str:
        def write(side: Side | None) -> list[str]:
            if side is None:
                return ["return 0"]
            generic = coefficients.density_rows(self.printer, side.generic)
            if side.resonance is None:
                return generic
            if side.resonant and side.resonance == self.the_resonance():
                return [
                    "if m >= 0:",
                    *indented(coefficients.density_rows(self.printer, side.resonant)),
                    *generic,
                ]
            # An infinite error leaves the price to the contour.
            refusal = f"{self.printer.name('head')}(heads[0], 1, 0, 0, {self.printer.name('inf')})"
            return ["if m >= 0:", *indented([refusal, "return 1"]), *generic]

        runs = [run for side in self.known_sides() for run in (*side.generic, *side.resonant)]
        signature = (
            f"density(rows: Number, heads: Number, side: int, m: Number, tau: Number, {_MODEL}) -> int"
        )
        summary = "The residues of the density, by their term ratios."
        return self.define(
            signature, summary, coefficients.expressions_of(runs), _by_side(map(write, self.sides))
        )

    def moments(self) -> str:
        def write(side: Side | None) -> list[str]:
            return [
                *coefficients.taylor_row(self.printer, side.moments if side else (), "row"),
                "return total",
            ]

        runs = [run for side in self.known_sides() for run in side.moments]
        signature = f"moments(row: Number, side: int, tau: Number, {_MODEL}) -> Number"
        summary = "The residues of the at-the-money integral, by their term ratios."
        return self.define(
            signature, summary, coefficients.expressions_of(runs), _by_side(map(write, self.sides))
        )

    def record(self) -> str:
        counts = [
            coefficients.row_count(runs) for s in self.known_sides() for runs in (s.generic, s.resonant)
        ]
        defaults = {f.name: f.default for f in fields(self.model) if f.default is not MISSING}
        functions = [member.name for member in fields(Law) if get_origin(member.type) is Callable]
        entries = [
            f"parameters={self.printer.tuple_of(map(source.literal, self.model._names()))}",
            f"conditions={self.printer.tuple_of(map(source.literal, self.stated.domain))}",
            *(f"{name}={name}" for name in functions),
            f"rows={max(counts, default=1)}",
            *["dyadic=False"] * (not all(map(_is_dyadic, self.known_sides()))),
            *["entire=True"] * (self.stated.density.left is None),
        ]
        if defaults:
            listed = ", ".join(f"{source.literal(k)}: {source.literal(str(v))}" for k, v in defaults.items())
            entries.append(f"defaults={{{listed}}}")
        return "\n".join(
            [f"LAW = {self.printer.name('Law')}(", *indented(f"{entry}," for entry in entries), ")"]
        )


def _derivatives(cumulant: sympy.Expr, orders: int) -> list[sympy.Expr]:
    """With each power of z in one piece, so that they can be evaluated at zero."""
    derivatives = [sympy.expand_power_base(cumulant) if _has_power_of_z(cumulant) else cumulant]
    while len(derivatives) <= orders:
        last = _compact_curvature(derivatives) if len(derivatives) == 3 else derivatives[-1]
        derivatives.append(sympy.powsimp(last.diff(z), combine="exp", deep=True))
    return derivatives


def _compact_curvature(derivatives: Sequence[sympy.Expr]) -> sympy.Expr:
    """Roots in a denominator keep a cumulant from cancelling, but make its higher derivatives swell."""
    cumulant, _, curvature = derivatives
    if _has_power_of_z(cumulant):
        return curvature
    return min(curvature, sympy.factor(sympy.radsimp(cumulant).diff(z, 2)), key=sympy.count_ops)


def _has_power_of_z(cumulant: sympy.Expr) -> bool:
    return any(power.base.has(z) and power.exp.free_symbols for power in cumulant.atoms(sympy.Pow))


def _stable(expression: sympy.Expr) -> sympy.Expr:
    """log(1 + small) without its rounding, and z^a·log z with its limit at zero."""

    def logarithm(argument: sympy.Expr) -> sympy.Expr:
        if argument.is_Add and argument.as_coeff_Add()[0] == 1:
            return log1p(argument - 1)
        return log0(argument) if argument.subs(z, 0) == 0 else sympy.log(argument)

    return expression.replace(sympy.log, logarithm)


def _by_order(branches: Sequence[Sequence[str]]) -> list[str]:
    *first, last = branches
    return [line for i, lines in enumerate(first) for line in (f"if order == {i}:", *indented(lines))] + [
        *last
    ]


def _by_side(branches: Iterable[list[str]]) -> list[str]:
    right, *left = branches
    return ["if side > 0:", *indented(right), *left[0]] if left else right


def _shape(side: Side | None, tilt: sympy.Expr) -> list[sympy.Expr]:
    if side is None:
        # Radii of zero leave every price to the contour.
        return [sympy.S.One, *[sympy.S.Zero] * 5]
    scale, weights = side.density.scale, side.density.weights
    # A logarithm is off by a few epsilons however small it is.
    rounding = sum(
        2 * abs(w) + 3 * abs(w.as_independent(sympy.log)[0]) * int(w.has(sympy.log)) for w in weights
    )
    radii = (_radius(runs) for runs in ((*side.generic, *side.resonant), side.moments))
    return [scale, tilt * scale, sympy.Add(*weights), sympy.S(rounding), *radii]


def _radius(runs: Sequence[Run]) -> sympy.Expr:
    return sympy.Min(*(run.radius for run in runs))


def _is_dyadic(side: Side) -> bool:
    if side.resonance is None:
        return True
    gammas = sympy.Tuple(*(run.first for run in side.generic)).atoms(sympy.gamma)
    forms = [side.resonance, *(g.args[0] for g in gammas if g.has(*side.resonance.free_symbols))]
    parts = [(constant, *rest.as_coeff_Mul()) for constant, rest in (form.as_coeff_Add() for form in forms)]
    return all(rest.is_Symbol and (c.q * slope.q * abs(slope.p)).bit_count() == 1 for c, slope, rest in parts)
