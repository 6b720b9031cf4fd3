"""The oracle and its grid, opened to pricers that somebody else wrote.

reference_grid  the cases of one payoff at inputs that are exact in float64, with their prices and as CSV
c_pricer        a C file, compiled and called through ctypes
pricer_checks   `verify_pricer` calls a function at each of those cases, and judges what comes back
pricer_report   the checks by regime, with the ordinary markets apart from the hard ones
"""
