"""What generated evaluators run on. Nothing here imports SymPy."""
