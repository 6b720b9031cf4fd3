# Written by mellin; do not edit. Evaluator format 4.
"""The evaluators of BlackScholes.

Regenerate with: mellin generate
"""
