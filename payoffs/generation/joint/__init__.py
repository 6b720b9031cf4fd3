"""Evaluators of payoffs on two assets or on an average."""
