"""The arithmetics in which formulas and algorithms run, and the linker that moves a function between them.

An arithmetic is a kind of number together with the functions that act on it. A function is written once,
with calls such as `exp(x)`, and the linker binds those names to the functions of one arithmetic.

    linking                    the linker, and the rules that a function must follow to be linked
    numpy_primitives           the functions for floats and NumPy arrays, which code imports by default
    numba_primitives           their replacements in compiled code
    multiprecision_primitives  their replacements for mpmath numbers and decimals
    special_functions          functions that are written in terms of those, and so serve every arithmetic
    precision                  the private mpmath context, its lock, and conversions of inputs and results
    running_error              numbers that carry a bound on their rounding error
    work_limit                 a limit on the work that a float price may spend at a higher precision
"""
