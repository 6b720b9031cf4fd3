"""The two methods, one number at a time. What Numba compiles, and what runs at arbitrary precision."""
