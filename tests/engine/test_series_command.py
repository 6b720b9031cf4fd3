"""`mellin series` at values that make poles collide."""

import math
import runpy
import shlex

import pytest

from payoffs.cli import main


def test_the_written_module_holds_at_resonances_within_resonances(tmp_path, capsys):
    line = "series gamma(s)*gamma(a-s)*gamma(b-s)/gamma(c-s)*x**-s --contour s=1/4 --set a=1,b=2,c=3,x=4"
    assert main([*shlex.split(line), "--out", str(tmp_path / "gauss.py")]) == 0
    assert "derived for a = 1, b = 2, c = 3" in capsys.readouterr().err
    evaluate = runpy.run_path(str(tmp_path / "gauss.py"))["evaluate"]
    assert evaluate(x=4).value == pytest.approx((4 - math.log(5)) / 16, rel=1e-14)


def test_a_slope_with_many_digits_keeps_the_generic_series(capsys):
    assert main(shlex.split("series gamma(s)*gamma(1+a*s)*x**-s --contour s=1 --set a=0.7123,x=1")) == 0
    printed = capsys.readouterr()
    assert "gamma(-a*n + 1)" in printed.out
    assert "out of reach" in printed.err
