"""From a SymPy expression to a `Product` of Gamma functions, linear factors and powers of affine forms.

- `gamma_product` defines `Affine` and `Product`, which represent integrands and the terms of series alike.
- `parameter_values` reads the values that a user gives for parameters.
- `meijer` writes the integrands of Meijer's G and Fox's H functions.
- `factoring` writes an expression as products, with `polynomial_factors` for its rational parts.
- `simplification` shortens a product by the identities of the Gamma function.
"""
