"""The runtime's functions for cumulants as SymPy functions. Each knows its derivatives."""

import sympy


class box_cox(sympy.Function):
    """box_cox(order, y, ℓ): (exp(yℓ) - 1)/y, differentiated `order` times in y."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, y, logarithm = self.args
        if argindex == 2:
            return box_cox(order + 1, y, logarithm)
        return logarithm**order * sympy.exp(y * logarithm, evaluate=False)


class log_cos(sympy.Function):
    """log_cos(u, start): log(cos(start + u)/cos(start))."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        u, start = self.args
        return -sympy.tan(start + u) + (sympy.tan(start) if argindex == 2 else 0)


class log_besselk(sympy.Function):
    """log_besselk(order, ν, w): log(exp(w)·K(ν, w)), differentiated `order` times in ν."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, nu, w = self.args
        if argindex == 2:
            return log_besselk(order + 1, nu, w)
        # This is the recurrence K′(ν, w) = -K(ν - 1, w) - ν·K(ν, w)/w.
        symbol = sympy.Dummy()
        slope = 1 - sympy.exp(log_besselk(0, symbol - 1, w) - log_besselk(0, symbol, w)) - symbol / w
        return slope.diff(symbol, order).xreplace({symbol: nu})


class log_gamma(sympy.Function):
    """log_gamma(order, w): the analytic logarithm of Γ(w), differentiated `order` times."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, w = self.args
        return log_gamma(order + 1, w)
