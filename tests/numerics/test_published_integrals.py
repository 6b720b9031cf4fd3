"""Integrals from papers on Feynman diagrams and on wireless channels."""

import pytest
from integral_checks import IN_USE, assert_right, precise

from mellin import MellinBarnes

SLOW = ("banana", "pentagon_eps", "eps_pentagon", "egc", "ggH", "3MB1", "near_radius")


def cases():
    for name in IN_USE:
        is_slow = any(part in name for part in SLOW) and "1MB1" not in name
        yield pytest.param(name, marks=[pytest.mark.sweep] * is_slow)


@pytest.mark.parametrize("name", list(cases()))
def test_reference_values(name):
    row = IN_USE[name]
    integral, digits = MellinBarnes.parse(row["integrand"], row["contour"]), min(row["digits"], 20)
    if row["kind"] == "epsilon":
        expected = {int(power): value for power, value in row["value"].items()}
        results = integral.expand("eps", max(expected)).evaluate(row["parameters"], digits)
    else:
        expected, results = {0: row["value"]}, {0: integral.evaluate(row["parameters"], digits)}
    assert list(results) == list(expected)
    for power, result in results.items():
        assert_right(result, precise.mpf(expected[power]), digits, known_to=row["digits"])


def test_a_series_of_many_slow_families_is_replaced_by_quadrature():
    row = IN_USE["alphaF_bep_stall"]
    integral = MellinBarnes.parse(row["integrand"], row["contour"])
    assert integral.evaluate(row["parameters"], 8).method == "quadrature"


def test_a_long_series_whose_slopes_allow_no_recurrence_is_replaced_too():
    result = MellinBarnes.fox_h([[], []], [[(0, 1), (1, "sqrt(2)")], []], 10**6).evaluate()
    with precise.workdps(25):
        # Γ(1 + √2·s) is the Mellin transform of exp(-y), and what is left is that of another exponential.
        peak = precise.quad(
            lambda y: precise.exp(603 - y - 10**6 * y ** -precise.sqrt(2)), range(210, 570, 40)
        )
        assert_right(result, peak * precise.exp(-603), 15, known_to=18)
    assert result.method == "quadrature"
