"""The path of a leg's contour: a hyperbola through the saddle point, inclined to where the integrand decays.

On a vertical line the integrand of a model such as Variance Gamma decays only as a power of z, and
oscillates. On an inclined path exp(z·k) decays exponentially. With φ the angle from the vertical, the path is

    z(u) = crossing + width·(sin φ·(cosh u - 1) + i·cos φ·sinh u),  for real u.

Moving u to u + i·y gives the hyperbola of the angle φ - y. The integrand decays for all angles between 0 and
π/4, which is where a Gaussian exp(z²) stops decaying. So φ = π/8 makes the integrand analytic and decaying on
the widest strip |Im u| < d, with d = π/8. The trapezoid rule of step size h then errs by a multiple of
exp(-2πd/h) (Trefethen and Weideman, "The exponentially convergent trapezoidal rule", 2014, section 5).

Under a law that `needs_path_scan` this can fail in two ways. If the jumps of one side outweigh those of the
other, the integrand may grow for a long way on the side on which it decays in the end. If the jumps are of
nearly one size m, Ψ has a term like exp(m·z), and the integrand falls and rises again many times. Such a path
is first sampled at a few points, and its inclination is reduced if need be. What is sampled is the
*envelope*: the integrand with each oscillating term of Ψ at its modulus.

An inclined path leaves the strip, and is valid only if Ψ is analytic between it and the vertical line. Where
the generator could not bound the singularities, the samples also count them, by the argument principle.
"""

from math import nan, pi
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.numpy_primitives import TINY, anywhere, epsilon, make_complex
from mellin.runtime.functions import Number, exp, frac, inf, log, maximum, minimum, sqrt, where
from mellin.runtime.pricing.law_and_contract import law
from mellin.runtime.pricing.packs import Leg, Market
from mellin.runtime.pricing.payoff.curve_gammas import admits_contour, curve_rounding, leg_strip, log_curve

SINE, COSINE = 5 / 13, 12 / 13
"""Those of φ = 0.395, which is close to π/8 = 0.393. Any nearby pair would serve."""

CONVERGENCE_RATE = 2 * pi * (pi / 8)
"""2πd, so that the error of the trapezoid rule is proportional to exp(-CONVERGENCE_RATE/h)."""

FAR = 1e30
"""A number that stands for infinity. It is arbitrary, except that a low power of it must not overflow."""

SCAN_POINTS = 76
"""A scan samples u = 1/2, 1, …, 38 at most, about as far as a rule in float64 reaches (`most_nodes`)."""

LARGEST_RISE = 3
"""An inclined path is rejected if its envelope rises to e³ = 20 times its value at the crossing.

This and the next two thresholds were set by trial. Lower ones reject more paths or demand more nodes, and
higher ones let the rule be applied where its error estimate may be too small.
"""

LARGEST_DIP = 4
"""An integrand that dips to e⁻⁴ of its envelope consists of separate peaks, which the rule has to resolve."""

LARGEST_PHASE_PER_DECAY = 4
"""It also has to resolve a phase that moves, between two samples, by 4 radians per factor e of decay."""

LARGEST_LOG_CHANGE = 2
"""A larger change between two samples, in the logarithm of a factor of Ψ, may hide a zero of that factor.

One edge of a cell with a zero has a change of π at least. A factor that grows as z³ has 1.5.
"""


class Hyperbola(NamedTuple):
    """The path z(u) for the moneyness k.

    `inclination` takes the place of sin φ, and is negative to the left. If a scan reduces it, cos φ stays as
    it is, so the path's slope dRe z/dIm z far out is always inclination/COSINE.

    `log_scale` is Ψ + `log_curve` at the crossing. It is taken out of every term, so that none overflows.
    `rounding` is the relative rounding of a term. The last two fields are those of `PathScan`, or else 0.
    """

    k: Number
    crossing: Number
    width: Number
    inclination: Number
    log_scale: Number
    rounding: Number
    truncation_point: Number
    frequency: Number


class PathScan(NamedTuple):
    """What sampling a path of this inclination has shown.

    The envelope is negligible from u = `truncation_point` on. `frequency` is the fastest oscillation that the
    rule has to resolve, in radians per unit of u. It is 0 if there is none, and infinite for a rejected path.
    """

    inclination: Number
    truncation_point: Number
    frequency: Number


def hyperbola_for(market: Market, leg: Leg, k: Number, step_size: float) -> Hyperbola:
    """The path of a leg at this moneyness, for a rule of this step size."""
    tau, model, crossing = market.tau, market.model, saddle_point(market, leg, k)
    slope = law.cumulant(1, crossing, tau, model) + log_curve(1, crossing, leg)
    curvature = law.cumulant(2, crossing, tau, model) + inverse_distances(market, leg, crossing, 2)
    # Near the saddle the integrand is a Gaussian in Im z, and the width is two of its standard deviations.
    # That is at most twice the distance to a singularity, by `inverse_distances`. The hyperbolas for
    # |Im u| < d cross the real axis within 0.39 widths of this one, and so meet no singularity.
    width = 2 / sqrt(curvature + log_curve(2, crossing, leg))
    log_scale = law.cumulant(0, crossing, tau, model) + log_curve(0, crossing, leg)
    # The products in a term round about 8 times, and an absolute error in its exponent is a relative one.
    rounding = 8 + 2 * abs(log_scale) + (abs(crossing) + width) * (abs(k) + 2 * abs(slope))
    # A path that is narrower than the rounding of its crossing has no accuracy, even if its terms are zero.
    rounding = rounding + epsilon() * abs(crossing) / width + 2 * abs(market.log_discount)
    rounding = rounding + 2 * law.term_size(make_complex(crossing, width), tau, model)
    rounding = rounding + curve_rounding(abs(crossing) + width, leg)
    inclination = _full_inclination(market, leg, k)
    path = Hyperbola(k, crossing, width, inclination, log_scale, rounding, 0 * width, 0 * width)
    if not law.needs_path_scan:
        return path
    scan = _admissible_scan(market, leg, path, -log(negligible_share(step_size)))
    return Hyperbola(
        k, crossing, width, scan.inclination, log_scale, rounding, scan.truncation_point, scan.frequency
    )


def negligible_share(step_size: float) -> Number:
    """The share of the sum below which a term ends the path: e⁻³ of the rule's own error, as a margin.

    A very small step size is chosen for oscillations and not for accuracy, so the share has a lower limit.
    """
    return maximum(exp(-frac(CONVERGENCE_RATE / step_size + 3, 1)), epsilon() / 10**6)


def is_worth_trying(path: Hyperbola, k: Number) -> Any:
    """Whether a path may serve another moneyness, on the same side of the money.

    At a distance δ in k the terms exceed those of the best path by exp((δ·width)²/8), and so does the error.
    The limit of 6 makes that e^4.5 = 90. The error estimate then decides.
    """
    return (abs(k - path.k) * path.width <= 6) & (k * path.k > 0)


def is_as_good(path: Hyperbola, k: Number) -> Any:
    """Whether a path made for this moneyness would be no better: by the same formula, it would gain 3%."""
    return (k == path.k) | ((abs(k - path.k) * path.width <= 0.5) & (k * path.k > 0))


def _full_inclination(market: Market, leg: Leg, k: Number) -> Number:
    """±sin φ, toward the side on which the integrand is smaller far out."""
    right, left = make_complex(FAR * SINE, FAR * COSINE), make_complex(-FAR * SINE, FAR * COSINE)
    tau, model = market.tau, market.model
    difference = law.cumulant(0, right, tau, model) - law.cumulant(0, left, tau, model)
    difference = difference + (log_curve(0, right, leg) - log_curve(0, left, leg))
    return where(2 * FAR * SINE * k + difference.real > 0, -SINE, SINE)


def _admissible_scan(market: Market, leg: Leg, path: Hyperbola, log_cutoff: Number) -> PathScan:
    """The best scan among the paths that pass no singularity."""
    if law.counts_zeros:
        inclined = _best_scan(market, leg, path, path.inclination, log_cutoff)
        is_admissible = _encloses_no_zero(market, path, inclined, log_cutoff)
        if not anywhere(is_admissible == 0):
            return inclined
    inclination = path.inclination * _share_within_strip(market, path.crossing, path.inclination)
    within_strip = _best_scan(market, leg, path, inclination, log_cutoff)
    return _either(is_admissible > 0, inclined, within_strip) if law.counts_zeros else within_strip


def _encloses_no_zero(market: Market, path: Hyperbola, scan: PathScan, log_cutoff: Number) -> Number:
    """1 if no factor of Ψ has a zero or a branch cut between the path and the vertical line, and otherwise 0.

    The samples on the two cut the region into cells. Around a cell with a zero, a factor's argument turns by
    2π, so its principal logarithm jumps along some edge. The test goes on until both ends are negligible.
    """
    tau, model, start = market.tau, market.model, make_complex(path.crossing, epsilon())
    on_path = on_line = law.factor_logarithms(start, tau, model)
    at_crossing = law.cumulant(0, path.crossing, tau, model)
    is_clear = active = 1 + 0 * path.width
    for n in range(1, SCAN_POINTS + 1):
        z = path.crossing + _scanned_offset(path, scan.inclination, n)
        above = make_complex(path.crossing, z.imag)
        next_on_path = law.factor_logarithms(z, tau, model)
        next_on_line = law.factor_logarithms(above, tau, model)
        for i in range(len(on_path)):
            along = maximum(abs(next_on_path[i] - on_path[i]), abs(next_on_line[i] - on_line[i]))
            is_smooth = maximum(along, abs(next_on_path[i] - next_on_line[i])) < LARGEST_LOG_CHANGE
            is_clear = where(is_smooth | (active == 0), is_clear, 0 * is_clear)
        has_decayed = law.cumulant(0, above, tau, model).real - at_crossing < -log_cutoff
        active = where(has_decayed & (frac(n, 2) >= scan.truncation_point), 0 * active, active) * is_clear
        on_path, on_line = next_on_path, next_on_line
        if not anywhere(active > 0):
            break
    return is_clear


def _share_within_strip(market: Market, crossing: Number, inclination: Number) -> Number:
    """The share of its inclination with which a path stays in the strip until it is above every singularity.

    Ψ is analytic wherever Re z is within the strip. As a margin, the path goes only half way to its edge.
    """
    available = where(inclination > 0, market.upper - crossing, crossing - market.lower) / 2
    needed = law.singularity_distance(market.tau, market.model) * abs(inclination) / COSINE
    return where(needed <= available, frac(1, 1), available / (needed + TINY))


def _best_scan(
    market: Market, leg: Leg, path: Hyperbola, inclination: Number, log_cutoff: Number
) -> PathScan:
    """Of this inclination, a third of it and the vertical line, the first that has the lowest frequency."""
    best = _scan(market, leg, path, inclination, log_cutoff)
    for thirds in (1, 0):
        if anywhere(best.frequency > 0):
            other = _scan(market, leg, path, inclination * thirds / 3, log_cutoff)
            best = _either(best.frequency <= other.frequency, best, other)
    return best


def _either(condition: Any, yes: PathScan, no: PathScan) -> PathScan:
    return PathScan(
        where(condition, yes.inclination, no.inclination),
        where(condition, yes.truncation_point, no.truncation_point),
        where(condition, yes.frequency, no.frequency),
    )


def _scanned_offset(path: Hyperbola, inclination: Number, n: int) -> Number:
    """z - crossing at u = n/2."""
    half_exp = exp(frac(n, 2)) / 2
    cosh, sinh = half_exp + 0.25 / half_exp, half_exp - 0.25 / half_exp
    return path.width * make_complex(inclination * (cosh - 1), COSINE * sinh)


def _scan(market: Market, leg: Leg, path: Hyperbola, inclination: Number, log_cutoff: Number) -> PathScan:
    """Sample the path with another inclination, until its envelope has fallen to exp(-log_cutoff)."""
    tau, model = market.tau, market.model
    truncation_point = frequency = phase = 0 * path.width
    # `active` is 1 for each option whose scan goes on, and 0 for the others.
    active = truncation_point + 1
    # Beyond the support of a law the crossing tends to infinity and the leg is 0, so no oscillation matters.
    # The limit of -1e6 is arbitrary, and far below the logarithm of any float.
    has_mass = path.crossing * path.k + path.log_scale > -1e6
    for n in range(1, SCAN_POINTS + 1):
        offset = _scanned_offset(path, inclination, n)
        z = path.crossing + offset
        dip = law.oscillation_depth(z, tau, model)
        exponent = offset * path.k + law.cumulant(0, z, tau, model) + log_curve(0, z, leg)
        log_envelope = exponent.real - path.log_scale + dip
        phase_change, phase = abs(exponent.imag - phase), exponent.imag
        # The added 4 exempts the first samples, where nothing has decayed yet.
        oscillates = has_mass & (phase_change > LARGEST_PHASE_PER_DECAY * (4 + abs(log_envelope)))
        # The samples are 1/2 apart, and a further factor of 2 is a margin.
        frequency = where(oscillates & (active > 0), maximum(frequency, 4 * phase_change), frequency)
        truncation_point, dips = truncation_point + active / 2, (active > 0) & (dip > LARGEST_DIP)
        if anywhere(dips):
            # This is the derivative of the exponent in u, since dz/du is about as large as the offset.
            rate_of_change = abs((path.k + law.cumulant(1, z, tau, model)) * offset)
            frequency = where(dips, maximum(frequency, rate_of_change), frequency)
        # The vertical line is the last choice, and is never rejected.
        is_acceptable = (log_envelope < LARGEST_RISE) | (inclination == 0)
        frequency = where((active == 0) | is_acceptable, frequency, inf)
        active = where(is_acceptable & (log_envelope >= -log_cutoff), active, 0 * active)
        if not anywhere(active > 0):
            break
    # If the law has an atom, nothing decays on the vertical line. Any path that was not rejected is better.
    frequency = where((active > 0) & (inclination == 0), frequency + FAR, frequency)
    return PathScan(inclination, truncation_point, frequency)


SEARCH_CENTRE, SEARCH_RADIUS = 10, 35
"""The range of the logarithm of the saddle's distance from a pole. It covers distances of 1e-11 to 3e19."""

MOST_BISECTIONS = 20
"""These locate that logarithm to 1e-4. A search can stop after eight."""

LEAST_GAIN_BETWEEN_POLES = 16
"""The contour moves past a pole if the slope there predicts that the integrand is e¹⁶ times smaller beyond.

The value is an arbitrary threshold. An ordinary market is far below it, so that its leg is the price out of
the money; a smaller one would make more prices the difference of a leg and a moment.
"""


class Interval(NamedTuple):
    """An interval without singularities. From a pole it runs `length` to the right (1) or the left (-1)."""

    start: Number
    side: Number
    length: Number


def saddle_point(market: Market, leg: Leg, k: Number) -> Number:
    """Where the contour crosses the real axis. Any point near the saddle serves, so the search is rough.

    Between two singularities on the real axis, the logarithm of the integrand's modulus is convex. Its
    minimum there is a maximum along the vertical, so a contour through it has no terms much larger than the
    integral, and nothing cancels. It is found by bisection on the sign of the slope of

        z·k + Ψ(z) + log_curve(z) - Σ log|z - s|,

    where s runs over the poles of the payoff and the two ends of the strip. The ends count as poles so that
    the crossing stays clear of them, even under a law whose cumulant is finite there.
    """
    start, side, length = _move_between_poles(market, leg, k, _outer_interval(market, leg, k))
    # The search stops short of the far end by a millionth of the length, and by 64 roundings of its start.
    # Both are arbitrary margins, so that rounding cannot carry z onto the singularity there.
    length = length * (1 - 1e-6) - 64 * epsilon() * abs(start)
    # The bisection is in v, where the distance from `start` is 1/(exp(-v) + 1/length). That is about exp(v)
    # near the pole, and nears the far end just as fast.
    v, change = frac(SEARCH_CENTRE, 1), frac(SEARCH_RADIUS, 2)
    for _ in range(MOST_BISECTIONS):
        z = start + side / (exp(-v) + 1 / length)
        slope = _exponent_slope(market, leg, k, z) - inverse_distances(market, leg, z, 1)
        # The minimum is within 2·change of v. Once that is below 1/2, the slope in v predicts the rest of
        # the fall: by convexity the integrand is within about exp(2·0.05), or 10%, of the minimum.
        if change < 0.25 and not anywhere(abs(slope * (z - start)) * change > 0.05):
            break
        v, change = where(side * slope < 0, v + change, v - change), change / 2
    return z


def inverse_distances(market: Market, leg: Leg, z: Number, order: int) -> Number:
    """Σ 1/(z - s)^order over the singularities s. A branch point of the payoff counts by its exponent."""
    lower, upper = leg_strip(market, leg)
    total = 1 / (z - lower) ** order + 1 / (z - upper) ** order
    for pole in leg.poles:
        total = total + 1 / (z - pole) ** order
    return total + leg.exponent / (z - leg.poles[0]) ** order


def _exponent_slope(market: Market, leg: Leg, k: Number, z: Number) -> Number:
    """The derivative of the logarithm of the integrand without its poles."""
    slope = k + law.cumulant(1, z, market.tau, market.model) + log_curve(1, z, leg)
    return slope + law.saddle_slope(z, market.tau, market.model)


def _outer_interval(market: Market, leg: Leg, k: Number) -> Interval:
    """From the last pole to the end of the strip, on the side on which the leg is out of the money."""
    lower, upper = leg_strip(market, leg)
    # The right interval starts at the highest pole within the strip, and the left one at the lowest. With no
    # pole there, either is the whole strip.
    highest, lowest = lower, upper
    for pole in leg.poles:
        highest = where(pole < upper, maximum(highest, pole), highest)
        lowest = where(pole >= lower, minimum(lowest, pole), lowest)
    has_right, has_left = highest > -inf, (lowest < inf) & (lowest > lower)
    middle = where(has_right & has_left, highest + lowest, frac(1, 1)) / 2
    falls_leftward = (_exponent_slope(market, leg, k, middle) > 0) | (highest == -inf)
    # A branch cut leaves no choice of side.
    left = has_left & falls_leftward if leg.cut_side == 0 else has_left & (leg.cut_side < 0)
    length = where(left, lowest - lower, upper - highest)
    # A leg without a contour has no finite price. NaN leaves it unresolved, and `missing_moment` says why.
    length = where(admits_contour(market, leg), length, length * nan)
    return Interval(where(left, lowest, highest), where(left, -frac(1, 1), frac(1, 1)), length)


def _move_between_poles(market: Market, leg: Leg, k: Number, interval: Interval) -> Interval:
    """The same interval, or one between two poles if the integrand falls steeply toward those.

    That happens at a large variance. On a path from outside the poles, the integrand would then grow before
    it decays.
    """
    (start, side, length), (lower, upper) = interval, leg_strip(market, leg)
    for _ in range(len(leg.poles) - 1):
        to_next_pole = inf + 0 * start
        for pole in leg.poles:
            distance = side * (start - pole)
            is_usable = (distance > 0) & (pole >= lower) & (pole < upper)
            to_next_pole = where(is_usable, minimum(to_next_pole, distance), to_next_pole)
        slope = side * _exponent_slope(market, leg, k, start)
        moves = (to_next_pole < inf) & (slope > LEAST_GAIN_BETWEEN_POLES / to_next_pole)
        if not anywhere(moves):
            break
        start, length = where(moves, start - side * to_next_pole, start), where(moves, to_next_pole, length)
    return Interval(start, side, length)
