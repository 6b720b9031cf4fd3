"""The formula for one market, and the special cases of `subs`. Expected values are references or contours."""

import math
import pickle
import random
import re

import pytest
import sympy
from lambdified import lambdified
from references import cases

import payoffs
from mellin import AccuracyError, InputError
from payoffs import derive, price

VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)
RESONANT = {"spot": 100, "strike": 90, "maturity": 0.1, "rate": 0.1}
NIG = payoffs.NormalInverseGaussian(15, -5, 0.5)


def by_formula(formula, model, **market):
    return price(formula, model, method="formula", **market)


def assert_is_right(formula, model, **market):
    expected = price(
        formula.payoff.name or formula.payoff.expression, model, method="contour", digits=14, **market
    )
    assert abs(by_formula(formula, model, digits=14, **market) / expected - 1) < 1e-13


def names_in(formula):
    return {symbol.name for symbol in formula.as_sympy().free_symbols}


@pytest.mark.parametrize("stride", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_a_call_has_a_formula_in_every_ordinary_market(stride):
    for case in cases("formula_reach")[::stride]:
        formula = derive(case.payoff, case.model, at=case.arguments)
        assert case.miss(by_formula(formula, case.model, digits=14, **case.arguments))[1] < 1e-14, case.row
        has_series = case.row["model"] not in ("cgmy", "tempered_stable", "meixner")
        assert formula.as_sympy().has(sympy.Integral) != has_series, case.row
        assert ("No series was found, since" in str(formula)) != has_series


def test_a_resonance_fixes_only_its_own_combination():
    formula = derive("european_call", VG, at=RESONANT)
    assert float(by_formula(formula, VG, digits=20, **RESONANT)) == pytest.approx(10.99370318672905608, 1e-15)
    assert names_in(formula) == {"S", "K", "r", "d", "tau", "sigma", "nu", "theta"}
    assert "special case: α = 0" in str(formula)
    assert_is_right(formula, payoffs.VarianceGamma(0.3, 0.5, 0.1), spot=50, strike=60, maturity=0.25)
    with pytest.raises(InputError, match="only where α = 0"):
        by_formula(formula, VG, **RESONANT | {"maturity": 0.13})


def test_two_shapes_that_add_up_to_a_whole_number_stay_symbols():
    market = {"spot": 100, "strike": 104, "maturity": 0.5}
    formula = derive("european_put", payoffs.BilateralGamma(2.6, 3.4, 20, 18), at=market)
    assert "special case: a + b = 3\n" in str(formula)
    assert_is_right(formula, payoffs.BilateralGamma(1.3, 4.7, 12, 25), **market)


def test_a_market_without_a_resonance_has_the_general_formula():
    market = RESONANT | {"maturity": 0.13}
    assert derive("european_call", VG, at=market).as_sympy() == derive("european_call", VG).as_sympy()


@pytest.mark.parametrize("beta", [-5, 0])
def test_each_level_has_the_cone_that_converges_there(beta):
    model = payoffs.NormalInverseGaussian(15, beta, 0.5)
    market = {"spot": 100, "K": 99, "C": 20, "maturity": 0.1}
    formula = derive("min(max(S - K, 0), C)", model, at=market)
    assert "|k_1| < δ_τ" in str(formula)
    assert "δ_τ < |k_2|" in str(formula)
    assert_is_right(formula, model, **market)


@pytest.mark.parametrize(
    ("payoff", "arguments"),
    [
        ("max(log(S/K), 0)^p", {"K": 95, "p": 2}),
        ("max(S - K, 0)", {"K": -5}),
        ("S^p*(S > K)", {"K": 95, "p": -30}),
    ],
)
def test_a_payoff_outside_the_printed_case(payoff, arguments):
    market = {"spot": 100, "maturity": 0.13, **arguments}
    with pytest.raises(AccuracyError, match="`at=`"):
        by_formula(payoff, VG, **market)
    assert_is_right(derive(payoff, VG, at=market), VG, **market)


@pytest.mark.parametrize(
    ("model", "changes"),
    [(VG, {}), (NIG, {}), (payoffs.CGMY(1, 5, 5, 0.5), {"maturity": 2}), (payoffs.CGMY(1, 5, 5, 1.3), {})],
)
def test_a_refusal_names_at_where_that_helps(model, changes):
    with pytest.raises(AccuracyError, match="derive the formula for this market with `at=`"):
        by_formula("european_call", model, **RESONANT | changes)
    assert_is_right(derive("european_call", model, at=RESONANT | changes), model, **RESONANT | changes)


def test_no_formula_is_offered_where_the_cumulant_is_only_a_limit():
    model = payoffs.CGMY(1, 5, 5, 1)
    for refused in (
        lambda: by_formula("european_call", model, **RESONANT),
        lambda: derive("european_call", model, at=RESONANT),
    ):
        with pytest.raises(AccuracyError, match="not finite") as refusal:
            refused()
        assert "at=" not in str(refusal.value)


def test_without_a_skew_it_is_the_symmetric_formula():
    special = derive("european_call", VG).subs({"theta": 0})
    symmetric = derive("european_call", payoffs.SymmetricVarianceGamma)
    assert str(special).split("\n\n")[1:3] == str(symmetric).split("\n\n")[1:3]
    assert_is_right(special, payoffs.VarianceGamma(0.2, 0.3), **RESONANT)
    with pytest.raises(InputError, match="only where θ = 0"):
        by_formula(special, VG, **RESONANT)


def test_at_a_maturity_of_nu_the_call_is_elementary():
    """The law is Laplace's, with the rates M to the right and G to the left."""
    expression = derive("european_call", VG).subs({"maturity": "nu"}).as_sympy()
    assert {type(call) for call in expression.atoms(sympy.Function)} <= {
        sympy.exp,
        sympy.log,
        sympy.Piecewise,
    }
    assert not expression.has(sympy.Sum)
    G, M = (float(abs(end)) for end in VG.strip())
    k = math.log(100 / 110) + 0.1 * 0.2 + math.log((M - 1) * (G + 1) / (M * G))
    values = {"S": 100, "K": 110, "r": 0.1, "d": 0, "sigma": 0.12, "nu": 0.2, "theta": -0.14}
    found = expression.subs({symbol: values[symbol.name] for symbol in expression.free_symbols})
    assert float(found) == pytest.approx(110 * math.exp(-0.02 + M * k) * G / ((G + M) * (M - 1)), 1e-12)


@pytest.mark.parametrize("strike", [93, 108])
@pytest.mark.parametrize(
    ("model", "maturity", "values", "gone"),
    [
        (VG, 0.3, {"maturity": "3*nu/2"}, "tau"),
        (VG, 0.6, {"tau": sympy.Symbol("nu") * 3}, "tau"),
        (VG, 0.4, {"ν": "maturity/2", "rate": 0}, "nu"),
        (VG, 0.25, {"sigma": 0.12, "dividend": "r"}, "sigma"),
        (payoffs.CGMY(1, 5, 8, 0.5), 0.01, {"Y": "1/2"}, "Y"),
        (payoffs.FiniteMomentLogStable(0.2, 1.5), 0.5, {"alpha": "3/2"}, "alpha"),
        (payoffs.BilateralGamma(2.6, 3.4, 20, 18), 0.5, {"maturity": "3/(C_plus + C_minus)"}, "tau"),
        (payoffs.NormalInverseGaussian(15, 0, 0.5), 1, {"beta": 0}, "beta"),
        (payoffs.Merton(0.2, 0, -0.1, 0.2), 0.5, {"intensity": 0}, "intensity"),
        (payoffs.Merton(0.2, 1, -0.1, 0), 0.5, {"jump_std": 0}, "jump_std"),
        (payoffs.Kou(0.2, 1, 0, 10, 5), 0.5, {"p_up": 0}, "p_up"),
        (payoffs.Meixner(0.4, 0, 1), 0.5, {"beta": 0}, "beta"),
    ],
)
def test_a_special_case_is_right_and_has_lost_its_symbol(model, maturity, values, gone, strike):
    formula = derive("european_put", model).subs(values)
    assert gone not in names_in(formula)
    assert formula.as_sympy().has(sympy.Integral) == isinstance(model, payoffs.Meixner)
    assert_is_right(formula, model, spot=100, strike=strike, maturity=maturity)


def test_the_payoff_and_the_market_can_be_substituted():
    market = {"spot": 100, "maturity": 0.13, "K": 100, "p": 2}
    general = derive("max(log(S/K), 0)^p", VG)
    assert_is_right(general.subs({"p": 2}).subs({"K": "spot"}), VG, **market)
    assert general.subs({"p": 2}).subs({"K": "spot"}) == general.subs({"K": "S", "p": "2"})


def test_a_fraction_with_too_many_collisions_gives_the_integral():
    model = payoffs.CGMY(1, 5, 8, 0.37)
    formula = derive("european_call", model).subs({"Y": 0.37})
    assert "collide in too many families" in str(formula)
    assert_is_right(formula, model, **RESONANT)


def test_a_substitution_moves_the_market():
    formula = derive("european_call", VG, at=RESONANT).subs({"theta": 0})
    assert "special case: θ = 0;  α = 0" in str(formula)
    assert_is_right(formula, payoffs.VarianceGamma(0.12, 0.2), **RESONANT)


def test_a_special_case_can_be_pickled_written_and_verified():
    formula = pickle.loads(pickle.dumps(derive("european_call", VG, at=RESONANT)))
    module = {}
    exec(formula.to_python(), module)
    parameters = {"sigma": 0.12, "nu": 0.2, "theta": -0.14}
    assert module["price"](method="formula", **RESONANT, **parameters) == pytest.approx(
        10.99370318672905608, 1e-14
    )
    for special in formula, derive("cash_or_nothing_put", VG).subs({"maturity": "nu/2"}):
        report = payoffs.verify(special, digits=12)
        assert report.passed
        assert not any(row.skipped for row in report.agreement)


def stated_effort(formula):
    words = re.search(
        r"needs (\d+) terms in each index for 12 digits. It loses (\d+)", " ".join(str(formula).split())
    )
    return int(words[1]), int(words[2])


@pytest.mark.parametrize(("strike", "maturity", "least_loss"), [(70, 2, 15), (80, 0.45, 5)])
def test_the_stated_terms_and_digits_are_those_of_a_sum(strike, maturity, least_loss):
    """The sum in floats is that of a user who types the formula in."""
    market = {"spot": 100, "strike": strike, "maturity": maturity, "rate": 0.1}
    formula = derive("european_call", VG, at=market)
    (count, lost), exact = stated_effort(formula), price("european_call", VG, digits=20, **market)
    values = {
        "S": 100,
        "K": strike,
        "tau": maturity,
        "r": 0.1,
        "d": 0,
        "sigma": 0.12,
        "nu": 0.2,
        "theta": -0.14,
    }

    def error(count, digits):
        return abs(lambdified(formula.partial_sum(count), values, digits) / exact - 1)

    assert lost >= least_loss
    assert error(count, 40) < 1e-12 < error(count * 3 // 4, 40)
    assert 10.0 ** (lost - 19) < error(count + 10, None) < 10.0 ** (lost - 13)


def test_the_general_formula_names_what_governs_the_loss():
    assert "lose more digits as sqrt(ζ)·|k| grows" in str(derive("european_call", VG))
    assert "digits" not in str(derive("european_call", payoffs.BlackScholes))


@pytest.mark.slow
def test_the_tempered_stable_series_is_of_use_where_it_says():
    words = " ".join(str(derive("cash_or_nothing_call", payoffs.CGMY)).split())
    longest = float(
        re.search(r"For C = 1, G = 8, M = 14, Y = 0.47 and a moneyness of -0.1, .* τ = ([.\d]+)\. ", words)[1]
    )
    model = payoffs.CGMY(1, 8, 14, 0.47)
    for maturity, has_series in (longest / 2, True), (longest * 3, False):
        market = {
            "spot": 100,
            "strike": 100 * math.exp(0.1 - maturity * float(model.cumulant(1))),
            "maturity": maturity,
        }
        formula = derive("cash_or_nothing_call", model, at=market)
        assert formula.as_sympy().has(sympy.Sum) == has_series
        assert_is_right(formula, model, **market)


def test_the_case_of_agazzotti_and_aguilar_takes_three_folds():
    model = payoffs.TemperedStable(0.44, 0.35, 0.4, 1.4, 0.1 + math.e / 10, 0.5 - math.pi / 100)
    market = {"spot": 1, "strike": 1.5, "rate": 0.02, "dividend": 0.05, "maturity": 1.2}
    formula = derive("european_call", model, at=market)
    assert max(len(total.limits) for total in formula.as_sympy().atoms(sympy.Sum)) == 3
    assert by_formula(formula, model, **market) == pytest.approx(0.22968572289947922, 1e-14)


PAYOFFS = (
    "max(K - S, 0)",
    "(S > K)",
    "min(max(S - K, 0), L)",
    "S*log(S/K)^2*(S < K)",
    "abs(log(S/K))^(3/2)",
    "S^2*(S < K)",
)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.sweep) for n in range(4, 300))]
)
def test_a_random_formula_at_a_random_market_is_right_or_refused(seed):
    """Round numbers meet resonances and zeros. One input in five has the wrong unit."""
    draw = random.Random(seed)
    kind = draw.choice(list(payoffs.models.MODELS.values()))
    parameters = {name: round(draw.uniform(*ends), 1) or ends[0] for name, ends in kind.typical.items()}
    market = {
        "spot": 100,
        "K": draw.choice([60, 90, 100, 115]),
        "maturity": draw.choice([0.05, 0.25, 0.5, 1, 3]),
    }
    market |= {"rate": draw.choice([0, 0.05])}
    if draw.random() < 0.2:
        market[draw.choice(["K", "maturity", "rate"])] *= draw.choice([0.01, 30])
    payoff, model = draw.choice(PAYOFFS), kind(**parameters)
    market |= {"L": 15} if "L" in payoff else {}
    name = draw.choice(["value", "value", "delta", "gamma", "d_maturity", *(f"d_{x}" for x in parameters)])
    try:
        expected = payoffs.greeks(payoff, model, digits=12, **market)[name]
        formula = derive(derive(payoff, model).greek(name), model, at=market)
        found = by_formula(formula, model, digits=12, **market)
    except (InputError, AccuracyError):
        assert seed >= 4
        return
    assert abs(found - expected) <= 1e-11 * abs(expected)
    assert "Conditions" in str(formula)
