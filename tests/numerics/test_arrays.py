"""Arrays of parameters, in `evaluate`, in expansions and in written modules."""

import pickle

import numpy as np
import pytest
from integral_checks import one_fold, two_folds
from scipy import special

from mellin import InputError, MellinBarnes

X = np.linspace(0.1, 5, 200)


def assert_close(result, expected):
    """SciPy's own values are good to a few units in the last place."""
    assert result.value.dtype == expected.dtype
    assert result.value.shape == result.error.shape == result.method.shape == expected.shape
    assert (abs(result.value - expected) <= result.error + 2e-14 * abs(expected)).all()
    assert (result.error <= 1e-12 * abs(expected)).all()


def separating(text):
    return MellinBarnes.parse(text, ["s"])


@pytest.mark.parametrize(
    ("text", "x", "function"),
    [
        ("gamma(s)**2*x**(-s)", np.geomspace(1e-9, 900, 300), lambda x: 2 * special.k0(2 * np.sqrt(x))),
        ("gamma(s)*x**(-s)", X * np.exp(1j * X / 4), lambda x: np.exp(-x)),
        (
            "gamma(s)*(s**2 - log(x))*(x/(1 + x))**(-s)/x",
            X,
            lambda x: (-x / (1 + x) ** 2 - np.log(x)) * np.exp(-x / (1 + x)) / x,
        ),
        ("gamma(s)*gamma(-5/2-s)*x**(-s)", X, lambda x: special.gamma(-2.5) * (1 + x) ** 2.5),
        ("gamma(s)*(x**(-s) + (2*x)**(-s))", X, lambda x: np.exp(-x) + np.exp(-2 * x)),
        ("gamma(s)*(-x)**(-s)", X, np.exp),
        ("gamma(s)*polygamma(0, s)*x**(-s)", X, lambda x: np.exp(-x) * np.log(x)),
        ("gamma(s)*x**(-s)*atan(x)", X, lambda x: np.exp(-x) * np.arctan(x)),
    ],
)
def test_one_fold(text, x, function):
    assert_close(separating(text).evaluate({"x": x}), function(x))


def test_a_kink_is_not_smoothed_over():
    x = np.linspace(0.5, 1.5, 70)
    result = one_fold("gamma(s)/gamma(s+3)").evaluate({"x": x[abs(x - 1) > 0.02]})
    assert result.value == pytest.approx(
        np.maximum(1 - x[abs(x - 1) > 0.02], 0) ** 2 / 2, rel=1e-12, abs=1e-30
    )


def test_parameters_broadcast_and_may_place_poles():
    a, x = np.array([[1.5], [-0.5]]), X[:8]
    result = separating("gamma(s)*gamma(a-s)*x**(-s)").evaluate({"a": a, "x": list(x)})
    assert_close(pickle.loads(pickle.dumps(result)), special.gamma(a) * (1 + x) ** -a)


def test_two_folds():
    result = two_folds("gamma(s)*gamma(t)*gamma(2-s-t)").evaluate({"x": X / 20, "y": "1/10"})
    assert_close(result, (1.1 + X / 20) ** -2)


def test_a_nan_and_an_empty_array():
    values = one_fold("gamma(s)").evaluate({"x": [1, np.nan, 2, 3, 4]}).value
    assert values == pytest.approx(np.exp(-np.array([1, np.nan, 2, 3, 4])), nan_ok=True, rel=1e-12)
    assert one_fold("gamma(s)").evaluate({"x": np.zeros((0, 3))}).value.shape == (0, 3)


def test_a_written_module():
    module = {}
    exec(one_fold("gamma(s)**2").series().to_python(), module)
    assert_close(module["evaluate"](x=20 * X), 2 * special.k0(2 * np.sqrt(20 * X)))


def test_laurent_coefficients():
    coefficients = separating("gamma(eps+s)*gamma(-s)*x**s").expand("eps").evaluate({"x": X / 10})
    assert_close(coefficients[-1], np.ones_like(X))
    assert_close(coefficients[0], -np.euler_gamma - np.log1p(X / 10))


@pytest.mark.parametrize(
    ("values", "digits", "message"),
    [
        ({"x": np.append(X, -1), "y": 1}, 15, r"outside the sector.*\(at index 200\)"),
        ({"x": np.append(X, -1), "y": 1}, 15, r"sector.*\(at index 200\)"),
        ({"x": [1, 2], "y": [1, 2, 3]}, 15, "do not broadcast"),
        ({"x": [1, 2]}, 15, "missing a value for the parameter y"),
        ({"x": [1, 2], "y": 1}, 30, "float64"),
        ({"x": [1, "one"], "y": 1}, 15, "expected a finite number"),
    ],
)
def test_refusals(values, digits, message):
    with pytest.raises(InputError, match=message):
        one_fold("gamma(s)*y").evaluate(values, digits)


def test_opposite_jumps_between_the_nodes():
    x = np.linspace(0.01, 3, 40)
    result = separating("(gamma(s) + (2**s - 2.01**s)/s) * x**(-s)").evaluate({"x": x})
    assert_close(result, np.exp(-x) - ((x > 2) & (x < 2.01)))


def test_a_narrow_gaussian_in_a_written_module():
    x, module = np.linspace(0, 1, 41), {}
    exec(separating("gamma(s) * 2**(-s) * (1 + exp(-10**6*(x - 0.45)**2))").series().to_python(), module)
    assert_close(module["evaluate"](x=x), np.exp(-2) * (1 + np.exp(-1e6 * (x - 0.45) ** 2)))


@pytest.mark.parametrize(
    ("text", "x", "function"),
    [
        ("gamma(s)*gamma(1-s)/gamma(1-s/2)*(-x)**(-s)", np.linspace(-5, 5, 11), lambda x: special.erfcx(-x)),
        ("gamma(s)/gamma(1-s)*(x**2/4)**(-s)", np.linspace(0, 2, 3), special.j0),
        (
            "(gamma(s) + gamma(2*s))*x**(-s)",
            np.linspace(0, 2, 5),
            lambda x: np.exp(-x) + np.exp(-(x**0.5)) / 2,
        ),
        ("gamma(s+1)/(-s)*x**(-s-1)", np.linspace(0, 2, 5), lambda x: special.exprel(-x)),
        ("gamma(s)*x**s", np.linspace(0, 2, 5), lambda x: np.exp(-1 / np.maximum(x, 1e-9))),
    ],
)
def test_an_argument_of_zero_gives_the_limit(text, x, function):
    found = separating(text).evaluate({"x": x})
    assert found.value == pytest.approx(function(x), rel=1e-12, abs=0)


def test_an_oscillation_has_no_limit_at_zero():
    with pytest.raises(InputError, match="no finite limit"):
        separating("gamma(s)/gamma(1/2-s)*x**s").evaluate({"x": 0})
