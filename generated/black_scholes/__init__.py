# Written by mellin; do not edit. Evaluator format 6.
"""The evaluators of BlackScholes.

Regenerate with: mellin generate
"""
