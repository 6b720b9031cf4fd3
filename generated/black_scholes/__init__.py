# Written by mellin; do not edit. Evaluator format 2.
"""The evaluators of BlackScholes.

Regenerate with: mellin generate
"""
