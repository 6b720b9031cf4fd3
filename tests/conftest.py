"""Tests price with NumPy unless they ask for compiled code, which takes a while to build."""

import os

import pytest

os.environ["MELLIN_COMPILE"] = "0"


@pytest.fixture
def compiled(monkeypatch):
    """Every float64 price in the test runs through Numba."""
    from mellin.runtime.pricing.drivers.kernel_choice import Kernels

    def refuse(*_):
        raise AssertionError("the NumPy kernel was used")

    monkeypatch.setenv("MELLIN_COMPILE", "1")
    monkeypatch.setattr(Kernels, "by_numpy", refuse)
