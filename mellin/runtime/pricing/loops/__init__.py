"""The two methods, one number at a time. This is what Numba compiles, and what runs at arbitrary precision."""
