"""The formula of a price, part by part, and the operations on it.

part_formula    the record of one part
assembly        a claim as its parts, with its Greek and its special case
line_formulas   the part of one asset, put together from its legs
conditions      where a part holds
statement       a part as the equations, the shorthand and the conditions that are printed
repeated_parts  names for the long parts that a printed cumulant repeats
case_reader     reads the market, the substitutions or the Greek that a user asks for
market_values   the values of a formula's symbols at one market
special_cases   a part with substitutions, or made to hold at one market
greek_formulas  the derivative of a part
partial_sums    a part with the first few values of every index
money_forward   the series of an option that is struck at the forward, and approximations from it
"""
