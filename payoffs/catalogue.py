"""The built-in payoffs. To add one, add a line and run `mellin generate`."""

from mellin.runtime.pricing import packs

PAYOFFS = {
    "european_call": "max(S - K, 0)",
    "european_put": "max(K - S, 0)",
    "cash_or_nothing_call": "(S > K)",
    "cash_or_nothing_put": "(S < K)",
    "asset_or_nothing_call": "S * (S > K)",
    "asset_or_nothing_put": "S * (S < K)",
    "gap_call": "(S - K) * (S > H)",
    "gap_put": "(K - S) * (S < H)",
    "power_call": "max(S^p - K, 0)",
    "power_put": "max(K - S^p, 0)",
    "power_asset_or_nothing_call": "S^p * (S^p > K)",
    "power_asset_or_nothing_put": "S^p * (S^p < K)",
    "power_cash_or_nothing_call": "(S^p > K)",
    "power_cash_or_nothing_put": "(S^p < K)",
    "log_call": "max(log(S/K), 0)",
    "log_put": "max(log(K/S), 0)",
}

ARGUMENTS = {"K": "strike", "H": "trigger", "p": "power"}
"""The keyword by which a built-in payoff takes each letter. Any other letter is its own keyword."""

NONNEGATIVE = ("strike", "trigger")
"""The keywords that are prices, and so cannot be negative."""

MARKET = packs.MARKET
"""The keywords of the market of one asset, in their order, for stages that may not import the evaluators."""

PAIR_MARKET = ("spot1", "maturity", "rate", "dividend1", "spot2", "dividend2")
"""The same for two assets. The first four stand where their counterparts do in `MARKET`."""

PRICING_KEYWORDS = ("digits", "method", "model", "payoff")
"""The keywords of the pricing functions themselves, which no parameter can take."""
