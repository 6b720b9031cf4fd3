"""Prices under jump diffusions by methods that share nothing with the evaluators."""

import mpmath

mp = mpmath.MPContext()
mp.dps = 30


def merton_put(sigma, intensity, mean, std, strike, maturity):
    """Of spot 100, as Poisson's mixture of Black's prices."""
    sigma, count, mean, std, maturity = (mp.mpf(str(x)) for x in (sigma, intensity, mean, std, maturity))
    growth, count = mean + std**2 / 2, count * maturity

    def term(n):
        forward, width = (
            100 * mp.exp(n * growth - count * mp.expm1(growth)),
            mp.sqrt(sigma**2 * maturity + n * std**2),
        )
        d = mp.log(strike / forward) / width + width / 2
        return count**n / mp.factorial(n) * (strike * mp.ncdf(d) - forward * mp.ncdf(d - width))

    return mp.exp(-count) * mp.fsum(map(term, range(int(3 * count) + 80)))
