"""Integrals whose arguments are fixed or tied, so that logarithms in their residues vanish."""

import pytest
import sympy
from integral_checks import assert_agree, assert_right, one_fold, precise, two_folds

from mellin import AccuracyError, InputError, MellinBarnes
from mellin.numerics.evaluation import sum_series

SQUARED = "gamma(s)**2*gamma(1-s)**2"
"""With x**(-s), its integral is log(x)/(x - 1)."""


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (SQUARED, {}),
        (f"{SQUARED}*x**(-s)", {"x": 1}),
        (f"{SQUARED}*x**(-s)*y**s", {"x": 3, "y": 3}),
        (f"{SQUARED}*gamma(t)*gamma(1-t)*2*y**(-t)", {"y": 1}),
        (f"{SQUARED}*gamma(t)*gamma(1-t)*3/2*x**(-s)*y**(-t)", {"x": 1, "y": "1/2"}),
    ],
)
def test_residues_that_all_vanish_on_the_radius_are_not_the_integral(text, values):
    integral = MellinBarnes.parse(text, {name: "1/2" for name in "st" if f"({name})" in text})
    assert_right(integral.evaluate(values, digits=10), precise.one, 10)
    assert not any(integral.series(cone).converges(values) for cone in integral.cones())


def test_some_residues_vanish_where_two_folds_share_an_argument():
    gammas = "gamma(s)*gamma(1-s)*gamma(t)*gamma(1-t)*gamma(s+t)*gamma(1-s-t)"
    integral = MellinBarnes.parse(f"{gammas}*x**(-s-t)", {"s": "1/3", "t": "1/4"})
    assert_agree(integral.evaluate({"x": "1/3"}, 8), integral.quadrature({"x": "1/3"}, 8), 8)
    module = {}
    exec(integral.series(at={"x": "1/3"}).to_python(), module)
    with pytest.raises(InputError, match="nowhere"):
        module["evaluate"](x="1/3")


def test_residues_may_vanish_inside_the_region():
    integral = MellinBarnes.parse(f"{SQUARED}*x**(-s)*gamma(t)*y**(-t)", {"s": "1/2", "t": 1})
    result = integral.subs({"x": "1/2"}).evaluate({"y": 1})
    assert_right(result, 2 * precise.log(2) / precise.e, 15)
    assert result.method == "series"


def test_terms_that_are_0_by_a_logarithm_still_diverge():
    series = one_fold(SQUARED).series()
    with pytest.raises(AccuracyError, match="diverges"):
        sum_series(series, {sympy.Symbol("x"): sympy.S.One}, 9)


def test_families_that_are_added_are_not_divided_by_a_logarithm():
    integral, values = (
        two_folds("gamma(s)*gamma(t)*gamma(1-s-t)/(1-t)", "10/7", "-10/7"),
        {"x": 0.2, "y": 0.2},
    )
    assert_agree(integral.evaluate(values, 10), integral.quadrature(values, 10), 10)
    terms = [family.term for cone in integral.cones() for family in integral.series(cone).families]
    assert not any("log" in str(term.as_numer_denom()[1]) for term in terms)
