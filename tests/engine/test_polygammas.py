"""Integrands with polygammas, sines and several terms."""

import random

import pytest
from integral_checks import assert_agree, assert_right, one_fold, precise, seeds, two_folds

from mellin import MellinBarnes

number = precise.convert


def random_bracket(draw, forms):
    def polygamma():
        return f"polygamma({draw.choice([0, 0, 1, 2])}, {draw.choice(forms)})"

    terms = [polygamma(), f"{polygamma()}*{polygamma()}", f"s*{polygamma()}", "log(x)", "zeta(3)/(s + 1)"]
    return f"({polygamma()} + {' + '.join(draw.sample(terms, 2))})"


@pytest.mark.parametrize("seed", seeds(2, 100))
def test_series_of_one_fold_agree_with_quadrature(seed):
    draw = random.Random(seed)
    gammas = draw.choice(
        ["gamma(s)", "gamma(s)*gamma(1-s)", "gamma(s)**2/gamma(s/2)", "gamma(2*s)/gamma(s+1/3)"]
    )
    bracket = random_bracket(draw, ["s", "s + 1", "1 - s", "2*s", "s/2", "s + 1/3"])
    integral, module = one_fold(f"{gammas}*{bracket}", draw.choice(["2/5", "-3/5"])), {}
    exec(integral.series(at={"x": "1/9"}).to_python(), module)
    assert_agree(module["evaluate"](x="1/9", digits=10), integral.quadrature({"x": "1/9"}, 10), 10)


@pytest.mark.parametrize("seed", seeds(0, 20))
def test_series_of_two_folds_agree_with_quadrature(seed):
    bracket = random_bracket(random.Random(seed), ["s", "t", "s + t", "2 - s - t", "1 + s - t"])
    integral, values, module = (
        two_folds(f"gamma(s)*gamma(t)*gamma(2-s-t)*{bracket}"),
        {"x": "1/90", "y": "1/9"},
        {},
    )
    exec(integral.series(at=values).to_python(), module)
    assert_agree(module["evaluate"](values, digits=8), integral.quadrature(values, 8), 8)


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        ("pi/sin(pi*s)", lambda x: 1 / (1 + x)),
        ("pi/cos(pi*s)", lambda x: precise.sqrt(x) / (1 + x)),
        ("gamma(s)*cos(s)", lambda x: precise.exp(-x * precise.expj(1)).real),
        ("gamma(s)*sin(pi*s/2)", precise.sin),
        ("pi*cot(pi*s)*pi/sin(pi*s)", lambda x: -precise.log(x) / (1 + x)),
        ("gamma(s)*zeta(3)*EulerGamma", lambda x: precise.zeta(3) * precise.euler * precise.exp(-x)),
        (
            "(gamma(s) + pi/sin(pi*s))*(1 + 2**(-s))",
            lambda x: sum(precise.exp(-y) + 1 / (1 + y) for y in (x, 2 * x)),
        ),
    ],
)
def test_sines_constants_and_sums(factor, expected):
    assert_right(one_fold(factor, "1/4").evaluate({"x": "3/10"}, 20), expected(number("0.3")), 20)


def test_terms_that_cancel():
    integral = MellinBarnes.parse("gamma(s)*(x**(-s) - y**(-s))", {"s": 1})
    expected = precise.exp(-1) - precise.exp(-1 - number("1e-30"))
    assert_right(integral.evaluate({"x": 1, "y": "1 + 1e-30"}), expected, 15, known_to=80)
    assert integral.evaluate({"x": 1, "y": 1}).value == 0


def test_each_term_takes_the_series_that_converges():
    integral, values = MellinBarnes.parse("pi/sin(pi*s)*(x**(-s) + y**(-s))", ["s"]), {"x": "1/2", "y": 3}
    series, module = integral.series(at=values), {}
    exec(series.to_python(), module)
    assert_right(module["evaluate"](values, digits=20), number(11) / 12, 20)
    assert [integral.series(cone).converges(values) for cone in integral.cones()].count(True) == 1


def test_a_sum_keeps_the_sides_of_its_linear_denominators():
    integral = MellinBarnes.parse("gamma(s)*(1 + 1/(2 - s))*x**(-s)", ["s"])
    expected = precise.exp(-1) + precise.gammainc(2, 0, 1)
    assert_right(integral.evaluate({"x": 1}), expected, 15)
