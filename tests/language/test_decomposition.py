"""A decomposed payoff pays what its expression does, at any values of the parameters."""

import math
import random
from contextlib import suppress

import pytest
import sympy
from decomposition import Decomposition
from random_payoffs import random_floats, random_parameters, random_payoff, with_numbers

from mellin.runtime.errors import InputError
from payoffs.catalogue import PAYOFFS
from payoffs.language.payoff import Breakpoint, LogPower, PowerTerm
from payoffs.language.payoff_reader import read_payoff

K, H, p = sympy.symbols("K H p", real=True)
STRIKE_NUMBERS = range(1, 9)
"""The subscripts of the strikes K1 to K8."""

SEED_PAST_THE_LIMIT = 51
"""With floats in its text this payoff has too many terms: each logarithm is a sum over prime factors."""


def assert_equals_its_expression(payoff, rng, draws=60):
    """At parameters of any sign, with ties and zeros."""
    decomposition, compared = Decomposition(payoff), 0
    for _ in range(draws):
        values = {s.name: rng.choice([-2, -0.5, 0, 0.5, 1, 1, 1.5, 2, 3]) for s in payoff.parameters}
        values["S"] = math.exp(rng.gauss(0, 1))
        if decomposition.allows(values):
            expected = decomposition.value(payoff.expression, values)
            assert decomposition.pays(values) == pytest.approx(expected, rel=1e-9, abs=1e-9), values
            compared += 1
    return compared


def test_the_call_is_one_step():
    call = read_payoff("european_call")
    assert (call.name, call.base, call.requirements) == ("european_call", (), (K >= 0,))
    assert call.steps == (Breakpoint(K, (PowerTerm(1, 1, 0), PowerTerm(-K, 0, 0))),)


def test_the_capped_call_is_two_steps():
    C = sympy.Symbol("C", real=True)
    steps = read_payoff("min(max(S - K, 0), C)").steps
    assert [(step.level, step.when) for step in steps] == [(K, C >= 0), (K + C, C >= 0)]


def test_logarithms_are_measured_from_their_level():
    payoff = read_payoff("log(S/K)^2 + S^p * sqrt(max(log(K/S), 0))")
    assert (payoff.reference, payoff.requirements, payoff.base) == (K, (K > 0,), (PowerTerm(1, 0, 2),))
    assert payoff.log_powers == (LogPower(1, p, K, -1, sympy.S.Half),)


@pytest.mark.parametrize(
    "text",
    [
        *PAYOFFS,
        "min(max(S^p - K, 0), C)",
        "max(S^p - K*S^q, 0) * (S > H)",
        "max(a*S^2 + b*S + c, 0)",
        "abs(a*log(S/K)^2 + b*log(S/K) + c) * (S < H)",
        "max(log(S)^3 - a, 0) + (log(S)^4 < b)",
        "max((S - a)*(S - b)*(S - c), 0)",
        "max((S - K)*log(S/H), 0)",
        "max(S/K - 1, 0) * (a*log(S) > b)",
        "max(S - max(K, H), 0) * (K > a) / (H - K)",
        "log(max(S, K)/H) + 1/min(S, K)",
        "abs(a*log(S/K))^q + (log(S/K)^2)^(3/4)",
        "max(log(S/K) - a, 0)^(3/2) * log(S/H) * S^p",
        "1 <= (S > K) + (S > H) + (S < a) < 3",
        "max(S^1.23456789 - 18, 0)",
        "abs(log(S/(sqrt(3) - 1)))^1.5 + max(log(-S/log(0.4)), 0)^0.5",
    ],
)
def test_decomposition(text):
    assert assert_equals_its_expression(read_payoff(text), random.Random(text)) > 5


def test_a_root_of_minus_zero_is_an_infinite_level():
    payoff = Decomposition(read_payoff("max(max(a*S^p - K, 0) - S^p, 0) * min(S, 0.5)"))
    assert [payoff.pays({"K": 0.0, "a": -1.0, "p": -1.0, "S": s}) for s in (0.3, 0.8)] == [0, 0]


@pytest.mark.parametrize(
    ("text", "most"),
    [
        (" + ".join(f"c{i}*max(S - K{i}, 0)" for i in STRIKE_NUMBERS), 8),
        ("*".join(f"(S < K{i})" for i in STRIKE_NUMBERS), 8),
        ("max(S - K, " + ", ".join(f"R{i}*(S > K{i})" for i in STRIKE_NUMBERS) + ")", 200),
        ("min(C, " + " + ".join(f"c{i}*(S > K{i})" for i in STRIKE_NUMBERS) + ")", 100),
    ],
    ids=["sum", "product", "best", "capped"],
)
def test_eight_strikes_give_few_steps(text, most):
    payoff = read_payoff(text)
    assert len(payoff.steps) <= most
    assert assert_equals_its_expression(payoff, random.Random(text), draws=20) == 20


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 1000), marks=pytest.mark.sweep)], ids=str
)
def test_random_payoffs(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        drawn = random_payoff(rng)
        decomposition = Decomposition(read_payoff(drawn.text))
        for draw in range(24):
            values = random_parameters(rng, ordinary=draw < 4) | {"S": math.exp(rng.gauss(0, 1))}
            assert decomposition.allows(values) or draw >= 4
            # The parser may have cancelled a logarithm that the plain function still takes.
            with suppress(ValueError, ZeroDivisionError):
                if decomposition.allows(values):
                    expected = pytest.approx(drawn.pays(values), rel=1e-8, abs=1e-8)
                    assert decomposition.pays(values) == expected, (drawn.text, values)


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 300), marks=pytest.mark.sweep)], ids=str)
def test_random_payoffs_with_floats_as_parameters_and_in_the_text(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        drawn, values = random_payoff(rng), random_floats(rng)
        for text in drawn.text, with_numbers(drawn.text, values):
            if seed == SEED_PAST_THE_LIMIT and text != drawn.text:
                with pytest.raises(InputError, match="than the limit allows"):
                    read_payoff(text)
                continue
            decomposition = Decomposition(read_payoff(text))
            for at in (values | {"S": math.exp(rng.gauss(0, 1))} for _ in range(8)):
                assert decomposition.pays(at) == pytest.approx(drawn.pays(at), rel=1e-8, abs=1e-8), (text, at)


def test_any_nest_of_operations_is_decomposed_or_refused():
    rng, compared = random.Random(3), 0
    forms = ["{}+{}", "{}-{}", "({})*({})", "({})/({})", "({})^2", "({}>{})"]
    forms += ["max({}, {})", "min({}, {})", "abs({})", "log({})", "sqrt({})"]

    def nest(depth):
        form = rng.choice(forms) if depth else rng.choice("SSSSKa12")
        return form.format(*(nest(rng.randrange(depth)) for _ in range(form.count("{}"))))

    for _ in range(300):
        with suppress(InputError):
            compared += assert_equals_its_expression(read_payoff(nest(4)), rng, draws=8)
    assert compared > 1000
