"""The two methods in float64 by whole NumPy arrays: what `loops` does one number at a time."""
