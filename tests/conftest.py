"""Tests price with NumPy unless they ask for compiled code, which takes a while to build."""

import os

import pytest

os.environ["MELLIN_COMPILE"] = "0"


@pytest.fixture
def compiled(monkeypatch):
    """Every float64 price in the test runs through Numba."""
    from mellin.runtime.pricing import Evaluator, kernels

    made = {}
    monkeypatch.setenv("MELLIN_COMPILE", "1")
    monkeypatch.setattr(kernels, "COMPILE_AFTER", 0)
    fresh = property(lambda self: made.get(self) or made.setdefault(self, kernels.Kernels(self._problem.law)))
    monkeypatch.setattr(Evaluator, "_kernels", fresh)
    yield
    assert made
    assert all(found.choose(1) != found.by_numpy for found in made.values())
