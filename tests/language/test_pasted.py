"""Text pasted from Python, a spreadsheet or LaTeX. The expected payments are computed by Python itself."""

import math
import random
from contextlib import suppress

import pytest
import sympy
from decomposition import Decomposition

from mellin.runtime.errors import InputError
from payoffs.language.payoff_printer import as_typed
from payoffs.language.payoff_reader import read_payoff

WORDS = "if else in IF AND OR NOT LOG N E e lambda where then mod is for otherwise np math clip log10"
COMMANDS = r"frac sqrt ln left right mathbb{1} begin{cases} end{cases} \ infty"


def assert_pays(text, function):
    """Both the text and the text written back pay what the function does, at any order of the levels."""
    rng, code = random.Random(3), function.__code__
    names = code.co_varnames[: code.co_argcount]
    for payoff in read_payoff(text), read_payoff(as_typed(read_payoff(text).expression)):
        assert {parameter.name for parameter in payoff.parameters} == set(names) - {"S"}
        decomposition = Decomposition(payoff)
        for _ in range(40):
            values = {name: rng.choice([0.5, 1, 1.5, 2, 3]) for name in names} | {"S": rng.uniform(0.1, 4)}
            expected = float(function(**values))
            assert decomposition.pays(values) == pytest.approx(expected, 1e-9, 1e-9), values


def call(S, K):
    return max(S - K, 0)


def corridor(S, L, U):
    return L < S < U


def outside(S, L, U):
    return not L < S < U


def note(S, N, B, K):
    return N if S >= B else N * S / K


def collar(S, L, U):
    return L if S < L else S if S < U else U


def log_call(S, K):
    return max(math.log(S / K), 0)


SPELLINGS = {
    call: [
        "S - K if S > K else 0",
        "0 if not S > K else S - K",
        "(S - K)if(S > K)else(0)",
        "S - K if -S < -K else -0",
        "(S-K)+ if S > 0 else 0",
        "(K-S)^- if S > 0 else 0",
        "=MAX(S-K;0)",
        "= IF(S>K, S-K)",
        "if(S <= K, 0, S - K)",
        "IF(S<>K, MAX(S-K,0), 7)",
        "IF(S=K; 7; MAX(S-K; 0))",
        "np.maximum(S - K, 0.)",
        "numpy.where(S > K, S - K, 0)",
        "(S - K) * (S in [K, inf))",
        "(S - K) * (S not in (-np.inf, K])",
        r"\max(S_T - K, 0)",
        r"$\max\left\{ S_{T} - K,\, 0 \right\}$",
        r"$$\left(S_T - K\right)^+.$$",
        r"\[ \bigl[S_T - K\bigr]^{+} \]",
        r"\(\operatorname{max}(S_\mathrm{T} - K,\ 0)\)",
        r"(S_T - K)\mathbb{1}_{\{S_T > K\}}",
        r"(S_T - K)\,\mathbf{1}_{S_T \geq K}",
        r"(S_T - K) \cdot 1_{\{K \le S_T\}}",
        r"(S_T-K)^+\mathds 1\{S_T \in (0, +\infty)\}",
        r"\frac{\left|S - K\right| + S - K}{2}",
        r"\frac12 \left(\lvert S - K\rvert + S - K\right)",
        r"\begin{cases} S_T - K & \text{if } S_T > K \\ 0 & \text{otherwise} \end{cases}",
        r"\begin{cases} S - K, & S > K, \\[2pt] 0, & S \leq K. \\ \end{cases}",
        r"\begin{cases} S - K & S > K \\ 0 & S < K \end{cases}",
        r"S - K \text{ if } S > K \text{ else } 0",
    ],
    corridor: [
        "S in [L, U]",
        "S in (L, U)",
        "1_{S ∈ [L; U)}",
        "1 if S in(L, U] else 0",
        "=IF(AND(S>L, S<U), 1, 0)",
        "S > L AND S < U",
        "IF(S>L, IF(S<U, 1))",
        "np.where((S > L) & (S < U), 1, 0)",
        r"\mathbb{1}_{\{S_T \in \left[L, U\right)\}}",
        r"\mathbb{1}_{\{S > L \text{ and } S < U\}}",
    ],
    outside: [
        "S not in [L, U]",
        "not S in [L, U]",
        "S ∉ (L, U)",
        "(S < L) OR (S > U)",
        "=OR(S<L, S>U)",
        "NOT(AND(S>L; S<U))",
        "np.logical_or(S < L, S > U)",
        r"S \notin [L, U]",
        r"S \not\in [L, U]",
        r"S < L \lor S > U",
    ],
    note: [
        "N if S >= B else N*S/K",
        "IF(S>=B, N, N*S/K)",
        "N IF(S>=B, 100%, S/K)",
        r"N \mathbb{1}_{S \ge B} + N\frac{S}{K}\mathbb{1}_{S < B}",
        r"N \times \begin{cases} 1 & \text{for } S \ge B \\ \dfrac S K & \text{otherwise.} \end{cases}",
    ],
    collar: [
        "L if S < L else S if S < U else U",
        "(S if S < U else U) if S >= L else L",
        "IF(S<L, L, IF(S<U, S, U))",
        r"\begin{cases} L & S < L \\ S & L \le S < U \\ U & S \ge U \end{cases}",
    ],
    log_call: [
        "=MAX(LN(S/K), 0)",
        "math.log(S/K) if S > K else 0",
        "max(LOG(S/K, math.e), 0)",
        r"\left(\ln\frac{S_T}{K}\right)^+",
        r"\max(\ln S_T - \log K, 0)",
    ],
}


@pytest.mark.parametrize(("text", "function"), [(t, f) for f, texts in SPELLINGS.items() for t in texts])
def test_spelling(text, function):
    assert_pays(text, function)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("1 + S if S > K or S < L else 2 + K", lambda S, K, L: 1 + S if S > K or S < L else 2 + K),
        ("1if S>2else 3", lambda S: 1 if S > 2 else 3),
        ("S > L if S < K else S > U", lambda S, K, L, U: S > L if S < K else S > U),
        ("1 if (S if S > K else L) > U else 0", lambda S, K, L, U: (S if S > K else L) > U),
        ("1/(S if S > K else L)", lambda S, K, L: 1 / (S if S > K else L)),
        ("sqrt(log(S/K)) if S > K else 0", lambda S, K: math.sqrt(math.log(S / K)) if S > K else 0),
        ("1 if |S - K| < a else 0", lambda S, K, a: abs(S - K) < a),
        ("S if w == 1 else -S if w != 2 else 5", lambda S, w: S if w == 1 else -S if w != 2 else 5),
        ("IF(w=1, S, 2) > K", lambda S, w, K: (S if w == 1 else 2) > K),
        ("=(w=1)*S", lambda S, w: (w == 1) * S),
        ("S*(w in [1, 2))", lambda S, w: S * (1 <= w < 2)),
        ("S*(w in (1, 2])", lambda S, w: S * (1 < w <= 2)),
        ("S/K in [80%, 120 %]", lambda S, K: 0.8 <= S / K <= 1.2),
        ("80% max(S - 12.5%*K, 0)", lambda S, K: 0.8 * max(S - K / 8, 0)),
        ("5% if S > K else 100%-S", lambda S, K: 0.05 if S > K else 1 - S),
        (r"80\%S", lambda S: 0.8 * S),
        ("=LOG10(S) + LOG(S; 2) - POWER(S, 2)", lambda S: math.log10(S) + math.log2(S) - S * S),
        ("=-(S^2) + (-S)^2 - S^3", lambda S: -(S**3)),
        ("np.clip(np.power(S, 2), L, U) * np.pi", lambda S, L, U: min(max(S * S, L), U) * math.pi),
        (r"\sqrt{S} + \sqrt[3]{S} + \sqrt2", lambda S: math.sqrt(S) + S ** (1 / 3) + math.sqrt(2)),
        (r"\frac{1}{2}S^2\mathbb{1}_{S>K}", lambda S, K: S * S / 2 * (S > K)),
        (r"\alpha_1 S^\beta - \pi", lambda S, alpha_1, beta: alpha_1 * S**beta - math.pi),
        (r"\min(S, \text{Cap}) - K_{\text{low}}", lambda S, Cap, K_low: min(S, Cap) - K_low),
        (r"K e^{-a T} \cdot S", lambda S, K, a, T: K * math.exp(-a * T) * S),
        (r"\mathrm{e}^{2\ln S}", lambda S: S * S),
        ("e^{2} * S", lambda S, e: e * e * S),
        ("max(S - K mod, 0)", lambda S, K, mod: max(S - K * mod, 0)),
        ("pay 1_{S > K}", lambda S, K, pay: pay * (S > K)),
        ("notional cap max(S - K, 0)", lambda S, K, notional, cap: notional * cap * max(S - K, 0)),
    ],
)
def test_meaning(text, function):
    assert_pays(text, function)


@pytest.mark.parametrize(
    "name",
    WORDS.split(),
)
def test_no_word_is_taken_from_the_parameters(name):
    texts = ["max(S - @, 0)", "@ * S", "S/@", "S^@", "@ - S", "(S > @)", "(@ < S)", "S*@ if @ > S else @"]
    for text in texts + ["max(S - 2@, 0)", "2 @ + S", "@ S", "S @^2"] * (
        name not in ("otherwise", "LOG", "log10")
    ):
        payoff = read_payoff(text.replace("@", name))
        expected = read_payoff(text.replace("@", "z")).expression
        assert payoff.expression == expected.subs(sympy.Symbol("z", real=True), sympy.Symbol(name, real=True))


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("if S > K ▸then 1 else 0", "'then'"),
        ("▸if S > K", "ambiguous"),
        ("▸NOT S > K", "ambiguous"),
        ("S - K ▸if S > K", "no 'else'"),
        ("S - K ▸if", "'if'"),
        ("S if S > K else 0 ▸if", "'if'"),
        ("S ▸else K", "'else'"),
        ("1 if S > K ▸otherwise 0", "'otherwise'"),
        ("1 if S > K else 0 ▸otherwise", "'otherwise'"),
        ("1 if S > K ▸elif S > L else 0", "'elif'"),
        ("N ▸IF S > K ELSE 0", "'IF'"),
        ("max(S - K, 0) ▸where K > 0", "'where'"),
        ("S - K ▸for S > K", "'for'"),
        ("1 ▸when (S > K)", "'when'"),
        ("(S ▸is K)", "'is'"),
        ("(S ▸mod K)", "'mod'"),
        ("S + 5 ▸mod -2", "'mod'"),
        ("(S ▸between L and U)", "'between'"),
        ("2 ▸times S", "'times'"),
        ("(S - K) ▸squared", "'squared'"),
        ("80% ▸of S", "'of'"),
        ("S + 50 ▸bp", "'bp'"),
        ("▸return max(S - K, 0)", "'return'"),
        ("1 + ▸sin S", "'sin'"),
        ("S if ▸K else 0", "comparison is needed"),
        ("S ▸% 2", "remainder"),
        ("S + 7▸%K", "remainder"),
        ("S + 7 ▸% -2", "remainder"),
        ("S in ▸{L, U}", "interval"),
        ("S in [L, K▸, U]", "interval"),
        ("(S ▸in K)", "'in'"),
        ("S in [L, U] ▸* 2", "unexpected"),
        ("S in [▸inf, U]", "finite"),
        ("S - ▸∞", "interval"),
        ("V ▸= max(S - K, 0)", "right-hand side"),
        ("max(S - K, default▸=0)", "right-hand side"),
        ("=▸LOG(S)", "base 10"),
        ("=▸log(S)", "base 10"),
        ("=-S▸^2", "spreadsheet"),
        ("IF(S>1, S^2▸^3, 0)", "spreadsheet"),
        ("IF(S>K; MAX(S-99▸,5); 0)", "1500.25"),
        ("MAX(S▸, K; 0)", "semicolons"),
        ("▸IF(S>K)", "2 or 3"),
        ("▸np.max(S - K, 0)", "axis"),
        ("▸np.maximum(S, K, L)", "2 arguments"),
        ("S * ▸np.euler_gamma", "not understood"),
        ("S * ▸np.exp", "parentheses"),
        (r"S ▸\wedge K", "two readings"),
        (r"▸\int S", "not understood"),
        (r"S ▸\text{knock out}", "one word"),
        (r"\frac{▸NS_T}{K}", "product of letters"),
        (r"\max(▸S_TK, 0)", "product of letters"),
        (r"\ln S▸/K", "argument"),
        (r"S + 2▸\frac{1}{2}", "mixed number"),
        (r"\frac{S}▸", "braces"),
        (r"S - K \quad ▸S > K", "ambiguous"),
        (r"\mathbb{1}_{S > K}▸(S)", "ambiguous"),
        (r"▸e^{2} \cdot S - e", "also a parameter"),
        (r"S - ▸$100", "whole text"),
        (r"▸\begin{cases} S & S > K \end{cases}", "leave cases out"),
        (r"▸\begin{cases} S & S > U \\ 1 & S < L \end{cases}", "leave cases out"),
        (r"\begin{cases} S & \text{otherwise} \\ ▸1 & S < L \end{cases}", "otherwise"),
        ("2 ▸\times S", "backslash"),
    ],
)
def test_refusal_points_at_the_fault(marked, cause):
    with pytest.raises(InputError, match=rf"{cause}.*\(column {marked.index('▸') + 1}:") as error:
        read_payoff(marked.replace("▸", ""))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "IF(" * 30 + "S" + ">K, S, L)" * 30,
        "(" * 30 + "S" + " in [L, U])" * 30,
        "(L < " * 30 + "S" + " < U)" * 30,
        "".join(f"{n} if S < {n} else " for n in range(1, 180)) + "0",
        r"\frac{" * 100 + "S" + "}{2}" * 100,
        r"\ln" * 1000 + " S",
        r"\sqrt" * 700 + " S",
        r"\begin{cases}" * 300,
    ],
    ids=lambda text: text[:16],
)
def test_limits_hold(text):
    with pytest.raises(InputError, match=r"limit|braces"):
        read_payoff(text)


def test_a_long_chain_is_read():
    text = "".join(f"{n} if S < {n}/5 else " for n in range(1, 21)) + "0"
    assert_pays(text, lambda S: math.floor(5 * S) + 1)


def test_random_text_is_read_or_refused():
    rng, read = random.Random(7), 0
    pieces = [
        *"SSSK12()[]{},;=%-^|$&_ ",
        " if ",
        " else ",
        " in ",
        " not ",
        ">K",
        "IF(",
        "OR(",
        "np.log",
        "e^",
    ]
    pieces += [rf"\{name} " for name in COMMANDS.split()]
    for _ in range(8000):
        with suppress(InputError):
            read += bool(read_payoff("".join(rng.choices(pieces, k=rng.randint(1, 7)))))
    assert read > 100
