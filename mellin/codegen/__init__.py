"""From SymPy expressions to the source of evaluator modules."""
