"""Formulas on two assets or on an average: lines as those of one asset, and regions as wedges or spreads."""
