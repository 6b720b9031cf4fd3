"""The spellings of a payoff, and the texts and SymPy objects that are refused."""

import pickle
import random
from contextlib import suppress

import pytest
import sympy
from sympy import Abs, Heaviside, Max, Min, Piecewise

from mellin.runtime.errors import InputError
from payoffs.language.payoff_names import check_names
from payoffs.language.payoff_reader import read_payoff

S, K, L, U = sympy.symbols("S K L U")


def parts(payoff):
    payoff = read_payoff(payoff)
    return payoff.base, set(payoff.steps), payoff.log_powers


@pytest.mark.parametrize(
    ("plain", "spellings"),
    [
        (
            "max(S - K, 0)",
            [
                "(S-K)^+",
                "(S-K)+",
                "(S-K)^{+}",
                "[S−K]⁺",
                "(S_T-K)_+",
                "(K-S)^-",
                "Max(0,S_{T}\u00a0-\u00a0K)",
                "max{S-K, 0}",
            ],
        ),
        (
            "max(S - K, 0)",
            ["(S-K) × 1_{S≥K}", "(S-K)1{S>K}", "(S-K)·𝟙{K<S}", "(S-K)(S>K)", "(|S-K| + S - K)/2"],
        ),
        ("max(S - K, 0) - max(S - L, 0)", ["(S-K)+ - (S-L)+", "(S-K)^+-(S-L)^+"]),
        ("max(S - K, 0)**2", ["(S-K)^+^2", "((S-K)+)²"]),
        ("2*max(S - 2*K, 0)", ["2(S-2K)^+", "2 max(S - 2 K, 0)"]),
        ("S - K + 5", ["(S-K)+5", "(S-K) + 5"]),
        ("1/S", ["S^-1", "S⁻¹", "exp(-ln(S))"]),
        ("(S > 1000)", ["S > 1e3", "not S <= 1E3", "Heaviside(S - 1000)"]),
        ("(S > L)*(S < U)", ["L < S < U", "S > L and S < U", "(S>L) & (S<U)", "1_{L ≤ S ≤ U}"]),
        ("max(S - K1, 0)", ["(S - K₁)+"]),
    ],
)
def test_spellings(plain, spellings):
    for spelling in spellings:
        assert parts(spelling) == parts(plain), spelling


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (Min(Max(S - K, 0), 2.5), "min(max(S - K, 0), 5/2)"),
        (Abs(sympy.Symbol("S_T", positive=True) - K), "abs(S - K)"),
        (0.1 * Heaviside(S - K), "(S > K)/10"),
        (S > K, "S > K"),
        (Piecewise((K - S, S < K), (0, S >= K)), "max(K - S, 0)"),
        (Piecewise((sympy.sqrt(sympy.log(S / K)), S > K), (0, True)), "sqrt(max(log(S/K), 0))"),
    ],
    ids=str,
)
def test_sympy_input(expression, text):
    assert parts(expression) == parts(text)


@pytest.mark.parametrize("name", ["E", "N", "I", "C", "O", "gamma", "beta", "lambda", "λ", "K_1", "S_0"])
def test_plain_parameter(name):
    assert read_payoff(f"{name} * S").parameters == (sympy.Symbol(name, real=True),)


@pytest.mark.parametrize(
    ("payoff", "cause"),
    [
        ("european_cal", "did you mean 'european_call'"),
        ("european put", "did you mean 'european_put'"),
        ("K", "unknown payoff"),
        ("", "empty"),
        ("max(s - K, 0)", "write S"),
        ("max(S - spot, 0)", "'spot'.*market"),
        ("digits * S", "'digits'"),
        ("1/2K", "ambiguous"),
        ("(S-K)+ -1", "ambiguous"),
        ("(S-K)+ (L-S)+", "ambiguous"),
        ("(S-K)^+2", "ambiguous"),
        ("(S-K)+(L-S)+", "ambiguous"),
        ("max(S_T - S, 0)", "ambiguous"),
        (sympy.Symbol("S_T") / S, "ambiguous"),
        ("S^2K", "ambiguous"),
        ("(S<L) | (S>U) | (S>K)", "ambiguous"),
        ("max(S - 1,000, 0)", "ambiguous"),
        ("L < S > U", "one way"),
        ("K(S-1)", r"write K\*"),
        ("1,5", "1500.25"),
        ("log S", "parentheses"),
        ("max(S - K, 0", r"closing '\)'.*column 13"),
        ('S """', "unexpected character"),
        ("S * 9**9**9**9", "exponent"),
        ("(S + 1)^100", "at most 24"),
        ("1e400 * S", "300 digits"),
        ("log(S)^9", "at most 8"),
        ("(S + a + b + c + d)^20", "limit"),
        ("sin(S)", "sin"),
        ("S + max(S - log(S), K)", r"^max\(K, S - log\(S\)\) is outside"),
        ("max(S^5 - S - K, 0)", "no closed form"),
        ("1 + exp(S)", r"^exp\(S\)"),
        ("log(S^2 + S + 1)", r"^log\(S\*\*2 \+ S \+ 1\)"),
        ("1/max(S - K, 0)", "outside"),
        ("sqrt(max(S - K, 1))", "outside"),
        ("sqrt(-S)", "not real"),
        ("log(S/K)^(3/2)", "cut off at its zero"),
        ("max(log(S/K), 0)^(3/2) * (S < U)", "cut off at its zero"),
        ("min(sqrt(max(log(S/K), 0)), C)", "cut off"),
        (sympy.sin(S), "sin"),
        (sympy.I * S, "real"),
        (Piecewise((1, S > K)), "leave cases out"),
        (sympy.Symbol('"""; import os') * S, "cannot name"),
        (sympy.Symbol("K", positive=True) * S - K, "both named K"),
        (None, "not NoneType"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else None,
)
def test_refusal(payoff, cause):
    with pytest.raises(InputError, match=cause) as error:
        read_payoff(payoff)
    assert "\n" not in str(error.value)


def test_a_name_collides_only_with_the_model_that_has_it():
    payoff = read_payoff("beta * S")
    check_names(payoff, ["sigma", "nu"])
    with pytest.raises(InputError, match=r"'beta'.*model"):
        check_names(payoff, ["alpha", "beta"])


def test_a_payoff_pickles():
    payoff = read_payoff("min(max(S - K, 0), C)")
    assert pickle.loads(pickle.dumps(payoff)) == payoff


def test_random_text_is_read_or_refused():
    rng, read = random.Random(5), 0
    pieces = [
        *"SSSKa0129.()()|+-*/^,<> ",
        "max(",
        "log(",
        "exp(",
        "sqrt(",
        "1_{",
        "}",
        "^+",
        " or ",
        "²",
        ", 0)",
    ]
    for _ in range(6000):
        with suppress(InputError):
            read += bool(read_payoff("".join(rng.choices(pieces, k=rng.randint(1, 8)))))
    assert read > 200
