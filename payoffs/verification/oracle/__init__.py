"""Verification on two assets and on averages: its markets, and prices that owe nothing to the reductions."""
