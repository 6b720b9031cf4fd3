"""Stage 4 of the reader: from the listing of a source to the quotes of one market, as arrays.

`underlyings` keeps the entries of one underlying. `expiries` finds the expiry of each, and `quote_date` keeps
those of one day. `quote_arrays` converts them to numbers, `conventions` infers the types and the units that
the source does not state, and `forwards` applies put-call parity.
"""
