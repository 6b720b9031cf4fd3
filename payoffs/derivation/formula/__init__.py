"""The formula of a price, part by part, and the operations on it.

part_formula    the record of one part
assembly        a claim as its parts, each put together from its legs or its regions
statement       a part as the equations, the shorthand and the conditions that are printed
market_values   the values of a formula's symbols at one market, and the formula that holds there
money_forward   the series of an option that is struck at the forward, and approximations from it
"""
