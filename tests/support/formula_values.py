"""The value of a formula that was read back, in floats, with its sums and integrals cut off plainly.

Each index and each variable of integration is an array along an axis of its own. Nothing estimates an error:
the caller chooses a market in which the terms and the integrands fall quickly.
"""

import math
import operator
from functools import cache, reduce

import numpy as np
import sympy
from formula_reader import Equation, Part
from formula_tokens import Unreadable, plain_name
from scipy import special

_TERMS = {1: 120, 2: 50, 3: 36, 4: 18, 5: 12}
"""The values that each index takes, by the number of indices. Many more would overflow the Gammas."""

_MIXED_TERMS = 16
"""The values of the index of a mixture, which suffice for half a jump on average."""

_STEP = 1 / 40
"""The step along an infinite line. A pole at 1/10 from it, as a spread has, leaves exp(-8π), or 1e-11."""

_GAUSS_RULE = np.polynomial.legendre.leggauss(40)

_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32) / 2
"""The offsets at which Cauchy's formula samples a function for its derivatives."""

_ROUNDING = 1e-13
"""Numbers this close are equal, so that a market in floats can be at the money."""


def _gamma(x):
    """It is infinite at its poles, so that a term that divides by it there is 0."""
    if np.iscomplexobj(x):
        return special.gamma(x)
    return np.where((x <= 0) & (x == np.round(x)), np.inf, special.gamma(x))


def _hh(n, y):
    """By the even and the odd terms of its power series."""
    even = special.hyp1f1(-n / 2, 0.5, -y * y / 2) * special.rgamma(n / 2 + 1)
    odd = special.hyp1f1((1 - n) / 2, 1.5, -y * y / 2) * special.rgamma((n + 1) / 2)
    return np.sqrt(np.pi / 2 ** (n + 1)) * (even - np.sqrt(2) * y * odd)


def _equal(x, y):
    return abs(x - y) < _ROUNDING


_OPERATIONS = {
    "+": np.add,
    "-": np.subtract,
    "·": np.multiply,
    "/": np.divide,
    "^": np.float_power,
    "∧": operator.and_,
    "∨": operator.or_,
    "=": _equal,
    "≠": lambda x, y: not _equal(x, y),
    "<": lambda x, y: x < y - _ROUNDING,
    ">": lambda x, y: x > y + _ROUNDING,
    "≤": lambda x, y: x < y + _ROUNDING,
    "≥": lambda x, y: x > y - _ROUNDING,
    "∉ℤ": lambda x: not _equal(x, np.round(x)),
    "∉ℕ": lambda x: not _equal(x, abs(np.round(x))),
}

_FUNCTIONS = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "cos", "sin", "abs")},
    "max": max,
    "min": min,
    "Gamma": _gamma,
    "gamma": _gamma,
    "factorial": lambda n: _gamma(n + 1),
    "besselk": special.kv,
    "erfc": special.erfc,
    "Hh": _hh,
    "lowergamma": lambda a, x: x**a * special.hyp1f1(a, a + 1, -x) / a,
    "Psi": special.digamma,
    "psi": special.digamma,
    "polygamma": special.polygamma,
}


class Evaluation:
    """One part in one market. `inputs` go by keyword, and an infinite line of integration ends at `reach`."""

    def __init__(self, part, inputs, reach=120):
        self.part, self.inputs, self.functions = part, inputs, dict(_FUNCTIONS)
        self.known = {"pi": math.pi, "EulerGamma": np.euler_gamma, "∞": reach}
        given = [*inputs.items(), *((symbol, inputs[keyword]) for symbol, keyword in part.legend.items())]
        for name, value in given:
            if plain_name(name) in self.known or self._definitions(plain_name(name)):
                raise Unreadable(f"{name} has two meanings")
            self.known[plain_name(name)] = float(value)
        for name, words in part.glossary.items():
            if words == "the standard normal distribution function":
                self.functions[name] = special.ndtr

    def price(self):
        with np.errstate(all="ignore"):
            return complex(self._value(self.part.equations[0].name, {}))

    def false_conditions(self):
        with np.errstate(all="ignore"):
            return [condition for condition in self.part.conditions if not self._value(condition, {})]

    def _definitions(self, name):
        return [equation for equation in self.part.equations if equation.name == name]

    def _value(self, tree, bound):
        match tree:
            case str() if tree in bound:
                return bound[tree]
            case str():
                if tree not in self.known:
                    self.known[tree] = self._defined(tree, ())
                return self.known[tree]
            case ("call", name, *arguments):
                return self._call(name, [self._value(argument, bound) for argument in arguments])
            case ("cases", *cases):
                return next(self._value(value, bound) for value, when in cases if self._value(when, bound))
            case ("sum", ((index, first, "∞"),), str() as term):
                return sum(self._with(index, first + n)._value(term, bound) for n in range(_MIXED_TERMS))
            case ("sum", ranges, term):
                return self._sum(ranges, term, bound, _TERMS[len(ranges)])
            case ("integral", variable, start, end, integrand):
                points, weights = self._rule(self._value(start, bound), self._value(end, bound))
                return self._weighted(variable, points, weights, bound, lambda at: self._value(integrand, at))
            case (sign, *operands):
                return _OPERATIONS[sign](*(self._value(operand, bound) for operand in operands))
        return tree

    def _with(self, index, value):
        """A new evaluation, in which the shorthand is worked out for one value of the index of a mixture."""
        evaluation = Evaluation(self.part, self.inputs, self.known["∞"])
        evaluation.known[index] = value
        return evaluation

    def _call(self, name, arguments):
        if self._definitions(name):
            return self._defined(name, arguments)
        if name in self.functions:
            return self.functions[name](*arguments)
        function, order = name, 0
        while function.endswith("'") and not self._definitions(function):
            function, order = function[:-1], order + 1
        if not order:
            raise Unreadable(f"the function {name} is not defined")
        (at,) = arguments
        return math.factorial(order) * np.mean(self._call(function, [at + _CIRCLE]) / _CIRCLE**order).real

    def _defined(self, name, arguments):
        """The value by the one equation that applies. One for a special value goes before the others."""
        general, particular = [], []
        for equation in self._definitions(name):
            if len(equation.parameters) != len(arguments):
                raise Unreadable(f"{name} takes {len(equation.parameters)} arguments")
            pairs = list(zip(equation.parameters, arguments, strict=True))
            bound = {parameter: value for parameter, value in pairs if isinstance(parameter, str)}
            matches = [_equal(parameter, value) for parameter, value in pairs if parameter not in bound]
            if all(matches) and self._value(equation.when, bound):
                (particular if matches else general).append((equation.right, bound))
        if len(applying := particular or general) != 1:
            raise Unreadable(f"{len(applying)} equations give {name}")
        return self._value(*applying[0])

    def _sum(self, ranges, term, bound, count):
        if not ranges:
            return self._value(term, bound)
        (index, first, last), *inner = ranges
        first = self._value(first, bound)
        points = np.arange(first, first + count if last == "∞" else self._value(last, bound) + 1, dtype=float)
        ones = np.ones_like(points)
        return self._weighted(index, points, ones, bound, lambda at: self._sum(inner, term, at, count))

    def _rule(self, start, end):
        """The midpoint rule on an infinite line, and Gauss's on a finite one."""
        if abs(end - start) > self.known["∞"]:
            count = round(abs(end - start) / _STEP)
            places, weights = (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
        else:
            places, weights = (_GAUSS_RULE[0] + 1) / 2, _GAUSS_RULE[1] / 2
        return start + (end - start) * places, (end - start) * weights

    def _weighted(self, variable, points, weights, bound, summand):
        """Σ weight · summand, with the variable at these points along a new first axis."""
        if variable in bound or variable in self.known or self._definitions(variable):
            raise Unreadable(f"{variable} has two meanings")
        shape = (-1, *[1] * max(map(np.ndim, bound.values()), default=0))
        return np.sum(weights.reshape(shape) * summand(bound | {variable: points.reshape(shape)}), axis=0)


def part_of(tree):
    """A formula that is one expression."""
    return Part([Equation("the value", (), tree, True)])


_SYMPY_SIGNS = {
    sympy.Add: "+",
    sympy.Mul: "·",
    sympy.Pow: "^",
    sympy.And: "∧",
    sympy.Or: "∨",
    sympy.Eq: "=",
    sympy.Ne: "≠",
    sympy.Lt: "<",
    sympy.Gt: ">",
    sympy.Le: "≤",
    sympy.Ge: "≥",
}
_SYMPY_CONSTANTS = {sympy.true: True, sympy.I: 1j, sympy.oo: "∞", -sympy.oo: ("-", 0, "∞")}


def tree_of(expression):
    """The tree of a SymPy expression, from its structure and not from any print of it."""

    @cache
    def tree(x):
        if x in _SYMPY_CONSTANTS:
            return _SYMPY_CONSTANTS[x]
        match x:
            case sympy.Dummy():
                return f"{x.name} {x.dummy_index}"
            case sympy.Symbol():
                return plain_name(x.name)
            case sympy.Number() | sympy.NumberSymbol():
                return float(x)
            case sympy.Subs() | sympy.Derivative():
                return tree(x.doit())
            case sympy.Piecewise():
                return "cases", *((tree(value), tree(when)) for value, when in x.args)
            case sympy.Sum():
                return "sum", tuple(tuple(map(tree, limits)) for limits in x.limits), tree(x.function)
            case sympy.Integral():
                return reduce(lambda f, ends: ("integral", *map(tree, ends), f), x.limits, tree(x.function))
            case sympy.Abs() | sympy.Max() | sympy.Min():
                return "call", type(x).__name__.lower(), *map(tree, x.args)
        if type(x) in _SYMPY_SIGNS:
            return reduce(lambda left, right: (_SYMPY_SIGNS[type(x)], left, right), map(tree, x.args))
        return "call", type(x).__name__, *map(tree, x.args)

    return tree(expression)
