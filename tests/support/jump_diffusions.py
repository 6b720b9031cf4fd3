"""Prices under jump diffusions by methods that share nothing with the evaluators."""

from dataclasses import dataclass

import mpmath

import payoffs

mp = mpmath.MPContext()
mp.dps = 30


@dataclass(frozen=True)
class MertonByCumulant(payoffs.Merton):
    """Without its mixture, so that its formulas are integrals."""

    def density(self, x, tau):
        return None


@dataclass(frozen=True)
class KouByCumulant(payoffs.Kou):
    def density(self, x, tau):
        return None


def merton_put(sigma, intensity, mean, std, strike, maturity):
    """The put with spot 100, as a Poisson mixture of Black's prices."""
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


def black(forward, strike, variance, sign=1):
    """The undiscounted call (1) or put (-1)."""
    width = mp.sqrt(variance)
    d = mp.log(forward / strike) / width + width / 2
    return sign * (forward * mp.ncdf(sign * d) - strike * mp.ncdf(sign * (d - width)))


def first_jump(model, strike, maturity, sign):
    """The derivative in the intensity at 0, for a spot of 100: what one jump adds, less its compensator."""
    variance = mp.mpf(str(model.sigma)) ** 2 * maturity

    def after(x):
        return black(100 * mp.exp(x), strike, variance, sign)

    if hasattr(model, "jump_mean"):
        growth = mp.exp(mp.mpf(str(model.jump_mean)) + mp.mpf(str(model.jump_std)) ** 2 / 2)
        jumped = black(100 * growth, strike, variance + mp.mpf(str(model.jump_std)) ** 2, sign)
    else:
        up, rise, fall = mp.mpf(str(model.p_up)), model.eta_up, model.eta_down
        growth = up * rise / (rise - 1) + (1 - up) * fall / (fall + 1)
        kink = mp.log(mp.mpf(strike) / 100)
        places = sorted(
            {0, -30, 30, *(kink + n * mp.sqrt(variance) for n in (-9, -3, 0, 3, 9)), kink - 2, kink + 2}
        )
        jumped = mp.quad(
            lambda x: (
                after(x) * (up * rise * mp.exp(-rise * x) if x > 0 else (1 - up) * fall * mp.exp(fall * x))
            ),
            places,
        )
    return maturity * (jumped - after(0) - (growth - 1) * mp.diff(after, 0))
