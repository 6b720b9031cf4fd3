"""From a claim of one asset to a C file that needs only the standard library.

The model and the payoff are printed from the same records as the Python. All the rest is the plain C of the
folder `fixed`, which is a port of the float64 methods of `mellin.runtime.pricing`.

    c_names      the names of the file's interface, which no typed name can break
    c_printers   SymPy expressions as C: in doubles, or in numbers that carry a bound on their error
    c_law        the model's part: its cumulant, a Greek's multiplier, and the recurrences of its density
    c_contract   the payoff's part
    c_file       joins those to the formula's comment, the interface and the fixed part
"""
