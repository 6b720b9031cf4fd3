# Written by mellin; do not edit. Evaluator format 5.
"""The evaluators of Kou.

Regenerate with: mellin generate
"""
