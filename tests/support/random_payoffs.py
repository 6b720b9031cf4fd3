"""Random payoffs from the grammar, each with a plain Python function that shares nothing with the parser."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass

LEVELS = ("K", "L", "U")
WEIGHTS = ("a", "b")
POWERS = ("p",)


@dataclass(frozen=True)
class RandomPayoff:
    """`pays(values)` is what `text` pays, where `values` holds "S" and the parameters."""

    text: str
    pays: Callable


def random_payoff(rng, depth=2):
    """A payoff that is in the class for positive levels; `rng` is a `random.Random`."""
    first = _piece(rng, depth)
    match rng.randrange(8):
        case 0:
            return _joined("{} + {}", operator.add, first, _piece(rng, depth - 1))
        case 1:
            return _joined("({}) * ({})", operator.mul, first, _piece(rng, depth - 1))
        case 2:
            return _joined("{} - {}", operator.sub, first, _fractional_log(rng))
    return first


def random_parameters(rng, ordinary=True):
    """Levels near 1 in any order, ties included. Unless `ordinary`, also of any sign, and zero."""
    levels = [0.8, 0.9, 1.0, 1.125, 1.25] if ordinary else [-1.5, -0.5, 0.0, 0.5, 0.5, 1.0, 1.0, 1.5, 2.0]
    weights = [-1.5, -0.5, 0.25, 1.0, 2.0] if ordinary else [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0]
    powers = [0.5, 1.0, 1.5, 2.0] if ordinary else [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0]
    pools = {LEVELS: levels, WEIGHTS: weights, POWERS: powers}
    return {name: rng.choice(pool) for names, pool in pools.items() for name in names}


def random_floats(rng):
    """Ordinary parameters with 16 digits, as a program passes them."""
    return {name: value * rng.uniform(0.9, 1.1) for name, value in random_parameters(rng).items()}


def with_numbers(text, values):
    """The payoff with its parameters written out."""
    return re.sub(
        r"\b[A-Za-z]\b", lambda name: f"({values[name[0]]!r})" if name[0] in values else name[0], text
    )


def _joined(template, operation, *parts):
    text = template.format(*(part.text for part in parts))
    return RandomPayoff(text, lambda values: operation(*(part.pays(values) for part in parts)))


def _leaf(rng, *choices):
    text = rng.choice(choices)
    return RandomPayoff(text, lambda values: values[text] if text.isalpha() else float(text))


def _level(rng):
    return _leaf(rng, *LEVELS, *LEVELS, "1", "1.1")


def _weight(rng):
    return _leaf(rng, *WEIGHTS, "2", "0.5")


def _price(rng):
    return _leaf(rng, "S")


def _logarithm(rng):
    if rng.random() < 0.7:
        return _joined("log({}/{})", lambda s, k: math.log(s / k), _price(rng), _level(rng))
    return _joined("ln({}/{})", lambda k, s: math.log(k / s), _level(rng), _price(rng))


def _piece(rng, depth):
    """A nest of options on one quantity, so that each breakpoint can be solved for."""
    power = _joined("{}^{}", operator.pow, _price(rng), _leaf(rng, "p", "p", "2", "0.5", "-1"))
    quantity = rng.choice([_price(rng), _price(rng), power, _logarithm(rng)])
    nest = _nest(rng, quantity, max(depth, 1))
    match rng.randrange(8):
        case 0:
            return _joined("({})^2", lambda x: x * x, nest)
        case 1:
            return _joined("{} * ({})", operator.mul, rng.choice([power, _logarithm(rng)]), nest)
        case 2:
            return _quadratic(rng, quantity)
    return nest


def _nest(rng, quantity, depth):
    if not depth:
        return _affine(rng, quantity)
    inner, other = _nest(rng, quantity, depth - 1), _nest(rng, quantity, rng.randrange(depth))
    return rng.choice(
        [
            _joined("max({}, {})", max, inner, other),
            _joined("min({}, {})", min, inner, other),
            _joined("min({}, {})", min, inner, _weight(rng)),
            _joined("({})^+ ", lambda x: max(x, 0), inner),
            _joined("abs({})", abs, inner),
            _joined("({}) * ({})", operator.mul, inner, _condition(rng, quantity)),
            _joined("({}) * 1_{{{}}}", operator.mul, inner, _condition(rng, _price(rng))),
            _joined("max({}, 0) - ({})", lambda x, y: max(x, 0) - y, inner, other),
        ]
    )


def _affine(rng, quantity):
    return rng.choice(
        [
            _joined("{} - {}", operator.sub, quantity, _level(rng)),
            _joined("{} - {}", operator.sub, _level(rng), quantity),
            _joined("{}*{} - {}", lambda a, x, k: a * x - k, _weight(rng), quantity, _level(rng)),
            quantity,
        ]
    )


def _quadratic(rng, quantity):
    parts = quantity, _weight(rng), _level(rng)
    return rng.choice(
        [
            _joined(
                "max({1}*({0})^2 - {0} + {2}/4, 0)", lambda x, a, k: max(a * x * x - x + k / 4, 0), *parts
            ),
            _joined("max(({0} - {1})*({2} - {0}), 0)", lambda x, a, k: max((x - a) * (k - x), 0), *parts),
            _joined("min(({0} - {2})^2, {1})", lambda x, a, k: min((x - k) ** 2, a), *parts),
        ]
    )


def _condition(rng, quantity):
    parts = quantity, _level(rng), _level(rng)
    return rng.choice(
        [
            _joined("{0} > {1}", lambda x, k, _: x > k, *parts),
            _joined("{0} <= {1}", lambda x, k, _: x <= k, *parts),
            _joined("{1} < {0} < {2}", lambda x, k, u: k < x < u, *parts),
            _joined("{0} < {1} or {0} >= {2}", lambda x, k, u: x < k or x >= u, *parts),
        ]
    )


def _fractional_log(rng):
    parts = _logarithm(rng), _leaf(rng, "1.5", "0.5", "2.25"), _price(rng)
    return rng.choice(
        [
            _joined("max({0}, 0)^{1}", lambda y, e, _: max(y, 0) ** e, *parts),
            _joined("{2} * abs({0})^{1}", lambda y, e, s: s * abs(y) ** e, *parts),
            _joined("{0} * sqrt(({0})^-)", lambda y, *_: y * math.sqrt(max(-y, 0)), *parts),
        ]
    )
