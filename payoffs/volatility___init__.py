"""Black's implied volatility: `floats` for arrays, `digits` at any precision, and `implied` to choose."""

from payoffs.volatility import implied_volatility

__all__ = ["implied_volatility"]
