"""Checks Greeks against central differences of prices."""

from dataclasses import replace

import pytest

import payoffs


def assert_greeks(payoff, model, market):
    def price(**moves):
        holder = getattr(model, "model", model)
        moved = replace(holder, **{n: getattr(holder, n) + x for n, x in moves.items() if n not in market})
        whole = moved if holder is model else replace(model, model=moved)
        return payoffs.price(payoff, whole, **{n: x + moves.get(n, 0) for n, x in market.items()})

    def difference(name, step, of=price):
        return (of(**{name: step}) - of(**{name: -step})) / (2 * step)

    for name, found in payoffs.greeks(payoff, model, **market).items():
        spot = f"spot{name[5:]}"
        if name == "gamma12":
            expected = difference(
                "spot1", 0.03, lambda **x: difference("spot2", 0.03, lambda **y: price(**x, **y))
            )
        elif name.startswith("gamma"):
            expected = (price(**{spot: 0.03}) - 2 * price() + price(**{spot: -0.03})) / 0.03**2
        else:
            expected = price() if name == "value" else difference(spot if "delta" in name else name[2:], 1e-4)
        assert found == pytest.approx(expected, 1e-4, abs=1e-7), name
