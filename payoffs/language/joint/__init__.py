"""Payoffs of two prices, as payoffs of one product of their powers and as regions of the plane."""
