"""Enclosures of prices hold values that were found by other methods, and are as narrow as asked."""

from fractions import Fraction

import mpmath
import pytest
from references import cases

import payoffs
from mellin import AccuracyError, InputError

mp = mpmath.MPContext()
mp.dps = 80
VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)


def enclosed(payoff, model, digits=20, /, **market):
    box = payoffs.enclose(payoff, model, digits=digits, **{"spot": 100, "maturity": 1, **market})
    lower, upper = mp.convert(box.lower), mp.convert(box.upper)
    assert 0 <= upper - lower <= min(abs(lower), abs(upper)) * mp.mpf(10) ** -digits
    return lower, upper


def holds(bounds, value, digits=70):
    """The value may be off by one in the last of its digits."""
    slack = abs(value) * mp.mpf(10) ** (1 - digits)
    return bounds[0] - slack <= value <= bounds[1] + slack


@pytest.mark.parametrize("stride", [17, pytest.param(1, marks=pytest.mark.sweep)], ids=["some", "all"])
@pytest.mark.parametrize(
    ("name", "digits"),
    [
        ("vg_prices", 30),
        ("hard_inputs", 25),
        ("model_prices", 25),
        ("typed_payoffs", 18),
        ("levy_prices", 23),
    ],
)
def test_reference_prices(name, digits, stride):
    for case in cases(name)[:: 1 if name == "hard_inputs" else stride]:
        bounds = enclosed(case.payoff, case.model, **case.arguments)
        assert holds(bounds, mp.mpf(case.row["value"]), digits), case.row


@pytest.mark.parametrize(("sigma", "strike"), [("0.2", 110), ("0.2", "1e-3"), ("1e-6", 200), (40, 90)])
def test_black_scholes_in_closed_form(sigma, strike):
    d = mp.log(100 / mp.mpf(strike)) / mp.mpf(sigma) - mp.mpf(sigma) / 2
    model = payoffs.BlackScholes(sigma)
    assert holds(enclosed("cash_or_nothing_call", model, 40, strike=strike), mp.ncdf(d), 60)
    assert holds(enclosed("cash_or_nothing_put", model, 40, strike=strike), mp.ncdf(-d), 60)


@pytest.mark.parametrize(
    ("model", "strike", "maturity", "shapes", "share"),
    [
        (payoffs.BilateralGamma(2, 2, 9, 10), 100, "1e-5", ("2e-5", "2e-5"), "9/19"),
        (payoffs.CGMY(1, 9, 10, 0), 100, "0.01", ("0.01", "0.01"), "9/19"),
        (payoffs.VarianceGamma(0.2, "5/9", -0.02), 100, "1/900", ("0.002", "0.002"), "9/19"),
        (payoffs.BilateralGamma(2, 3, 1, 2), 200, 1, (2, 3), "1/3"),
    ],
)
def test_a_digital_at_zero_moneyness_is_a_beta_probability(model, strike, maturity, shapes, share):
    """Of two Gamma variables, the first exceeds the second with this probability."""
    up, down = map(mp.mpf, shapes)
    expected = mp.betainc(down, up, 0, mp.mpf(share), regularized=True)
    assert holds(enclosed("cash_or_nothing_call", model, strike=strike, maturity=maturity), expected)


def test_inputs_are_exact_decimals():
    """Beside the cusp, the binary rounding of a strike would change the first digit."""
    model, market = payoffs.VarianceGamma(0.2, 0.85, -0.02), {"spot": "0.1", "maturity": 0.001}
    at, typed = (enclosed("cash_or_nothing_call", model, 5, strike=k, **market) for k in (0.1, "1/10"))
    beside = enclosed("cash_or_nothing_call", model, 5, strike=Fraction(0.1), **market)
    assert at == typed
    assert beside[1] < 0.1 < 0.4 < at[0]


@pytest.mark.parametrize("index", [0, 1])
def test_cgmy_at_a_pole_of_its_gamma_function_lies_between_its_neighbours(index):
    below, at, above = (
        enclosed("european_call", payoffs.CGMY(1, 5, 8, index + step * Fraction(1, 10**9)), strike=110)
        for step in (-1, 0, 1)
    )
    assert below[1] < at[0] <= at[1] < above[0]
    assert abs(below[0] + above[0] - 2 * at[0]) < 1e-15


@pytest.mark.parametrize("index", [0.9, 0.9988])
def test_a_moneyness_too_small_to_incline_the_path(index):
    """With G = M - 1 there is no drift, so these strikes lie on either side of k = 0."""
    below, at, above = (
        enclosed(
            "cash_or_nothing_call", payoffs.CGMY(0.5, 9, 10, index), 25, strike=100 + Fraction(n, 10**15)
        )
        for n in (-1, 0, 1)
    )
    assert below[0] > at[1] >= at[0] > above[1]
    assert abs(below[0] + above[0] - 2 * at[0]) < 1e-24


@pytest.mark.parametrize(
    ("payoff", "parameters"),
    [
        ("S - K", {"K": 100, "rate": 0.02, "dividend": 0.02}),
        ("(S > L)*(S < U)", {"L": 110, "U": 100}),
        ("max(S^p - K, 0) - max(S^p - H, 0)", {"K": 123.45, "H": 123.45, "p": 1.0123456789}),
        ("european_put", {"strike": 0}),
        ("(S^2 > 1.21)", {"spot": 1.1, "maturity": 0}),
    ],
)
def test_a_price_of_exactly_zero(payoff, parameters):
    assert enclosed(payoff, VG, **parameters) == (0, 0)


@pytest.mark.parametrize(
    ("payoff", "pays", "levels"),
    [
        ("abs(log(S/90))^0.5", lambda s: mp.sqrt(abs(mp.log(s / 90))), [90]),
        (
            "S^sqrt(2)*log(S)^3*(S < 30*pi)",
            lambda s: s ** mp.sqrt(2) * mp.log(s) ** 3 * (s < 30 * mp.pi),
            [30 * mp.pi],
        ),
        ("log(S/60)^4 - max(log(S/80), 0)", lambda s: mp.log(s / 60) ** 4 - max(mp.log(s / 80), 0), [80]),
    ],
)
def test_typed_payoffs_against_the_normal_density(payoff, pays, levels):
    with mp.workdps(25):
        places = sorted([-15, 0, 15, *(4 * mp.log(mp.mpf(level) / 100) + mp.mpf(1) / 8 for level in levels)])
        expected = mp.quad(lambda x: pays(100 * mp.exp(x / 4 - mp.mpf(1) / 32)) * mp.npdf(x), places)
    assert holds(enclosed(payoff, payoffs.BlackScholes(0.25)), expected, 22)


def test_a_moment_at_the_end_of_the_strip():
    expected = 100**3 * mp.exp(mp.mpf("0.3") * (3 - 3 * (3 - mp.sqrt(8))))
    assert holds(enclosed("S^3", payoffs.NormalInverseGaussian(3, 0, 0.3)), expected)


@pytest.mark.parametrize(
    ("payoff", "model"),
    [
        ("S^50", VG),
        ("S^-30*max(log(200/S), 0)^1.5 + 1", VG),
        ("max(log(90/S), 0)^2", payoffs.FiniteMomentLogStable(0.2, 1.5)),
        ("S^3*log(S)", payoffs.NormalInverseGaussian(3, 0, 0.3)),
    ],
)
def test_an_infinite_price_is_refused(payoff, model):
    with pytest.raises(InputError, match="needs the moment"):
        enclosed(payoff, model)


@pytest.mark.parametrize("payoff", ["(S > 100)", "(S == 100)"])
def test_an_atom_at_a_discontinuity_is_refused(payoff):
    with pytest.raises(AccuracyError, match="atom"):
        enclosed(payoff, payoffs.CGMY(1, 9, 10, -0.5))


def test_bounds_that_cannot_be_made_tight_are_reported(monkeypatch):
    """The two digitals cancel by symmetry, which no ball can show."""
    monkeypatch.setattr("mellin.proof.balls._MAX_CANCELLED_DIGITS", 30)
    with pytest.raises(
        AccuracyError, match=r"cannot prove 5 digits: the enclosure reached is \[\+/- .*e-[45]\d\]"
    ):
        enclosed("(S > 200) - (S < 50)", payoffs.BlackScholes(0.2), 5, rate=0.02)


@pytest.mark.sweep
def test_a_thousand_digits():
    market = {"spot": 100, "strike": 90, "maturity": 0.1, "rate": 0.1, "digits": 1000}
    box, result = (
        payoffs.enclose("european_call", VG, **market),
        payoffs.evaluate("european_call", VG, **market),
    )
    with mp.workdps(1100):
        lower, upper, value, error = map(mp.convert, (box.lower, box.upper, result.value, result.error))
        assert upper - lower <= lower / 10**1000
        assert lower - error <= value <= upper + error


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("S^-30*max(log(2/S), 0)^1.5 + 1", payoffs.VarianceGamma(0.12, 0.2, -0.14)),
        ("S^60*max(log(S/2), 0)^1.5 + 1", payoffs.Kou(0.2, 1, 0.4, 10, 5)),
        ("max(log(2/S), 0)^2.5 + 1", payoffs.FiniteMomentLogStable(0.2, 1.6)),
        ("(1 + S)^5.5 + 1", payoffs.Kou(0.2, 1, 0.4, 5.2, 5)),
    ],
)
def test_the_pricer_refuses_an_infinite_part_beside_a_finite_one(text, model):
    with pytest.raises(InputError, match="infinite"):
        payoffs.price(text, model, spot=1, maturity=0.5, rate=0.02)


def test_the_pricer_finds_the_side_of_an_atom_that_a_float_cannot_tell():
    model = payoffs.CGMY(1.7036501552919872, 153.06347603398763, 3.591279430273955, -1.0294057573228923)
    market = {"spot": 1924.4383111297136, "strike": 1911.202628410491, "maturity": 0.05220805325755315}
    market |= {"rate": 0.07120924405471789, "dividend": 0.02398698158980719}
    box = payoffs.enclose("cash_or_nothing_call", model, digits=12, **market)
    assert payoffs.price("cash_or_nothing_call", model, **market) == pytest.approx(float(box.lower), 1e-10)


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize("payoff", ["cash_or_nothing_call", "asset_or_nothing_put"])
def test_the_pricer_refuses_a_jump_exactly_at_an_atom(payoff, digits):
    model = payoffs.CGMY(1, 9, 10, -0.5)
    with pytest.raises(AccuracyError, match="jumps exactly at an atom"):
        payoffs.price(payoff, model, spot=100, strike=100, maturity=0.5, digits=digits)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("S/(1 + S)", payoffs.BlackScholes(0.2)),
        ("european_call", payoffs.GeometricAverage(payoffs.BlackScholes(0.2))),
    ],
)
def test_curves_and_averages_have_no_proof(text, model):
    with pytest.raises(InputError, match="proofs cover"):
        payoffs.enclose(text, model, spot=1, maturity=1)
