"""What cannot be written as code or into a file: an input, and words of the message."""

import errno
import os

import pytest
import sympy
from sympy import gamma

from mellin import InputError, MellinBarnes
from mellin.codegen import series_source
from mellin.codegen.code_printers import ScalarPrinter
from mellin.codegen.safe_writing import write_atomically

s, x, a = sympy.symbols("s x a")


def exponential_times(constant):
    return MellinBarnes(constant * gamma(s) * x**-s, {s: 1}).series()


def asymptotic_in_two_folds():
    integral = MellinBarnes.parse("gamma(s)**2*gamma(1 - s)*gamma(t)*x**s*y**t", {"s": "1/2", "t": 1})
    return integral.series(integral.cones(asymptotic=True)[-1])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: exponential_times(sympy.LambertW(a)).to_python(), "cannot compute the function 'LambertW'"),
        (lambda: exponential_times(10**1500).to_python(), "a number of 1501 digits"),
        (lambda: asymptotic_in_two_folds().to_python(), "no bound on its error"),
        (lambda: ScalarPrinter().doprint(sympy.Contains(a, sympy.S.Rationals)), "cannot test that"),
    ],
)
def test_refusal(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_series_whose_region_cannot_be_tested_gets_no_evaluator(monkeypatch):
    monkeypatch.setattr(series_source, "closing_region", lambda _: None)
    with pytest.raises(InputError, match="has no closed form, so no evaluator"):
        exponential_times(1).to_python()


def test_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    # Root may write to any folder, so the system's answer is replaced.
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InputError, match=r"the folder .* is read-only"):
        write_atomically(tmp_path / "new.py", "")


def test_a_failed_write_names_the_file_and_leaves_the_old_one(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "old.py"
    path.write_text("old")
    monkeypatch.setattr(os, "replace", fail)
    with pytest.raises(OSError, match=r"No space left.*old\.py"):
        write_atomically(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.py", "old")]
