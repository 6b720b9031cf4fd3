"""`MellinBarnes.quadrature`, against closed forms and against the series."""

import pytest
from integral_checks import (
    REFERENCE,
    assert_agree,
    assert_right,
    one_fold,
    precise,
    random_integral,
    reference,
    seeds,
)

from mellin import InputError


@pytest.mark.parametrize("name", [name for name, row in REFERENCE.items() if len(row["contour"]) < 3])
def test_reference_integrals(name):
    integral, parameters, expected = reference(name)
    digits = 15 if len(integral.variables) == 1 else 6
    result = integral.quadrature(parameters, digits)
    assert_right(result, expected, digits, known_to=25)
    assert result.method == "quadrature"


@pytest.mark.parametrize(
    ("gammas", "contour", "x", "expected"),
    [
        pytest.param("gamma(s)", "1/4", "2j", precise.expj(-2), id="edge of the sector"),
        pytest.param("gamma(s)/gamma(1-s)", "1/4", "100", precise.besselj(0, 20), id="conditional"),
        pytest.param("1/(s*(1-s))", "1/2", "1", precise.one, id="power law with no oscillation"),
        pytest.param(
            "gamma(s)*gamma(2e-4-s)",
            "1e-4",
            "1",
            precise.gamma("2e-4") / 2 ** precise.mpf("2e-4"),
            id="pinched",
        ),
        pytest.param(
            "gamma(s+30*I)", "1/2", "2", precise.mpf(2) ** 30j * precise.exp(-2), id="far from the axis"
        ),
    ],
)
def test_difficult_contours(gammas, contour, x, expected):
    assert_right(one_fold(gammas, contour).quadrature({"x": x}, 12), expected, 12)


@pytest.mark.sweep
def test_a_ridge_of_slow_decay_in_two_folds():
    integral, parameters, expected = reference("appell_F4_small")
    assert_right(integral.quadrature(parameters, 15), expected, 15, known_to=25)


def test_a_zero():
    result = one_fold("1/s").quadrature({"x": 2})
    assert abs(result.value) <= result.error < 1e-30


@pytest.mark.parametrize(
    ("gammas", "x"), [("gamma(s)", "-1"), ("1/gamma(s)", "1"), ("gamma(s)/gamma(s-1/2)", "2"), ("1/s", "1")]
)
def test_refuses_what_diverges(gammas, x):
    with pytest.raises(InputError, match="diverges"):
        one_fold(gammas).quadrature({"x": x})


def test_three_folds():
    integral, parameters, expected = reference("quadrinomial_small")
    assert_right(integral.quadrature(parameters, 8), expected, 8, known_to=25)


@pytest.mark.parametrize("seed", seeds(20, 300))
def test_agrees_with_the_series_of_one_fold(seed):
    integral, values = random_integral(seed, 1)
    assert_agree(integral.evaluate(values, 20), integral.quadrature(values, 12), 12)


@pytest.mark.parametrize("seed", seeds(8, 100))
def test_agrees_with_the_series_of_two_folds(seed):
    integral, values = random_integral(seed, 2)
    assert_agree(integral.evaluate(values, 8), integral.quadrature(values, 5), 5)
