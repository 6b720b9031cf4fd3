"""Series with a sample that is partial, absent or degenerate."""

import pytest
from integral_checks import one_fold

from mellin import InputError

GAUSS = one_fold("gamma(s)*gamma(a-s)*gamma(b-s)/gamma(c-s)", "1/4")


@pytest.mark.parametrize(
    ("gammas", "conditions"),
    [
        ("gamma(s)*gamma(a-s)", {"re(a) > 1/2", "Abs(x) < 1"}),
        ("gamma(s-a)*gamma(s+a+1/7)", {"re(a) < 1/2", "re(a) > -9/14", "~Contains(2*a + 1/7, Integers)"}),
        ("gamma(s)*gamma(1-s)/gamma(b-a*s)", {"a > 0"}),
        ("gamma(s+a*b)", {"re(a*b) > -1/2"}),
    ],
)
def test_without_a_sample_the_contour_splits_no_gamma(gammas, conditions):
    assert set(map(str, one_fold(gammas).series().conditions)) == conditions


def test_a_slope_is_chosen_so_that_the_contour_splits_no_gamma():
    divisors = one_fold("gamma(s)*gamma(1-4*s/a)").geometry().divisors
    assert [divisor.count for divisor in divisors] == [None, None]


def test_a_partial_sample_picks_the_series():
    outside = GAUSS.series(at={"x": 5})
    assert (len(GAUSS.cones()), len(outside.families)) == (2, 2)
    assert outside.converges({"x": 5})
    assert not outside.converges({"x": "1/5"})
    with pytest.raises(InputError, match="missing a value"):
        outside.converges({"a": 1})


def test_a_resonance_may_be_typed():
    resonant = GAUSS.series(at={"x": 5}).subs({"b": "a + 1"})
    assert [family.order for family in resonant.families] == [1, 2]


@pytest.mark.filterwarnings("error")
def test_a_slope_that_is_0_at_the_sample():
    series = one_fold("gamma(s)*gamma(1-s)/gamma(b-a*s)").series(at={"a": 0})
    assert list(map(str, series.conditions)) == ["Eq(a, 0)", "Abs(x) < 1"]


def test_polygammas_are_typeset_as_psi():
    assert r"\psi^{(1)}\left(n + 1\right)" in one_fold("gamma(s)**3").series().latex()
