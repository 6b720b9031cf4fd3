"""What generated evaluators run on. Nothing here imports SymPy.

    joint/           prices that depend on two assets or on an average, as sums of prices of one asset
    pricing/         the price of a payoff of one asset, by its series or its contour integral
    sums/            the sum of any residue series
    parameter_grids  a costly function at arrays of parameters, by interpolation
    refinement       the loop that raises the precision until the digits are right
    arithmetic/      the kinds of numbers in which all of this runs
    functions        the functions that generated formulas call
    errors, result   what a call raises and what it returns

Each may import only what is listed below it.
"""
