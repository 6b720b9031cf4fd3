# Written by mellin; do not edit. Evaluator format 3.
"""The evaluators of Kou.

Regenerate with: mellin generate
"""
