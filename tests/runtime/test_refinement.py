"""The loop that raises the precision."""

import pytest

from mellin.runtime.arithmetic.precision import mp, working_precision
from mellin.runtime.refinement import Approximation, refine


def refined(value, **options):
    """The result for a number that is computed from terms of size 1, and the precisions that were tried."""
    tried = []

    def attempt(precision):
        tried.append(precision)
        return [Approximation(mp.mpf(value), mp.mpf(10) ** -precision)]

    with working_precision(30):
        return refine(attempt, 20, 30, 400, **options)[0], tried


def test_enough_digits_take_one_attempt():
    assert refined(1)[1] == [30]


def test_a_number_that_is_resolved_gets_just_the_digits_that_it_lacks():
    found, tried = refined("1e-25")
    assert found.has(20)
    assert tried == pytest.approx([30, 47])


def test_an_unresolved_number_doubles_the_precision():
    found, tried = refined("1e-150")
    assert found.has(20)
    assert tried == [30, 60, 120, 240]


def test_zero_ends_at_the_limit_or_once_it_is_negligible():
    found, tried = refined(0)
    assert (found.is_resolved, tried[-1]) == (False, 400)
    assert refined(0, negligible=1e-100)[1][-1] == 120


@pytest.mark.parametrize("exponent", [10**18, -(10**18), 10**400])
def test_digits_are_counted_whatever_the_exponent(exponent):
    with working_precision(30):
        huge = mp.ldexp(1, exponent)
        assert Approximation(huge, huge / 10**7).digits == pytest.approx(7)
