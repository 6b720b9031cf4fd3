/* ---- Arithmetic with a running bound on the error. An exact real result adds nothing to it. ---- */

static inline number number_of(double re, double im, double error) { number x = {re, im, error}; return x; }

static inline number exact(double x) { return number_of(x, 0, 0); }

static inline number rounded(double x) { return number_of(x, 0, fabs(x)*DBL_EPSILON/2); }

/* An input may stand for a decimal number, which it then rounds. A short binary fraction is taken to be exact. */
// Multiples of 1/256 below a million cover the halves and quarters that are typed, and fit in a long.
static inline number input(double x) { return fabs(x) < 1e6 && x*256 == (long)(x*256) ? exact(x) : rounded(x); }

static inline int is_exactly(number x, double value) { return x.re == value && x.im == 0 && x.error == 0; }

/* Between |x| and 1.42*|x|, without the cost of a root. */
static inline double size(number x) { return fabs(x.re) + fabs(x.im); }

static inline number negative(number x) { return number_of(-x.re, -x.im, x.error); }

/* `lost` is the rounding error of the real part, by Knuth's two-sum. */
static inline number plus(number a, number b) {
    const double re = a.re + b.re, im = a.im + b.im, of_b = re - a.re;
    const double lost = (a.re - (re - of_b)) + (b.re - of_b);
    return number_of(re, im, a.error + b.error + fabs(lost) + fabs(im)*DBL_EPSILON/2);
}

static inline number minus(number a, number b) { return plus(a, negative(b)); }

static inline number times(number a, number b) {
    const double re = a.re*b.re - a.im*b.im, inherited = a.error*(size(b) + b.error) + b.error*size(a);
    if (inherited == 0 && a.im == 0 && b.im == 0) return number_of(re, 0, fabs(fma(a.re, b.re, -re)));
    return number_of(re, a.re*b.im + a.im*b.re, inherited + size(a)*size(b)*DBL_EPSILON);
}

/* A lower bound on the true |x|. */
static inline double least_size(number x) {
    const double least = (fabs(x.re) > fabs(x.im) ? fabs(x.re) : fabs(x.im)) - x.error;
    return least > 0 ? least : 0;
}

static inline number over(number a, number b) {
    number q = rounded(a.re/b.re);
    if (a.im != 0 || b.im != 0) {
        const double unit = 1/size(b), re = b.re*unit, im = b.im*unit, norm = unit/(re*re + im*im);
        q = number_of((a.re*re + a.im*im)*norm, (a.im*re - a.re*im)*norm, 2*size(a)*unit*DBL_EPSILON);
    } else if (a.error + b.error == 0 && fma(q.re, b.re, -a.re) == 0) return exact(q.re);
    return number_of(q.re, q.im, q.error + (a.error + size(q)*b.error)/least_size(b));
}

/* DBL_MIN stands for a value that has underflowed. */
static inline number exp_of(number x) {
    const double modulus = exp(x.re), growth = x.error < 1 ? x.error*(1 + x.error) : exp(x.error);
    const double error = x.re + x.error < -708 ? DBL_MIN : modulus*(growth + DBL_EPSILON);
    if (x.im == 0) return number_of(modulus, 0, is_exactly(x, 0) ? 0 : error);
    return number_of(modulus*cos(x.im), modulus*sin(x.im), error);
}

static inline number log_of(number x) {
    const double inherited = x.error/least_size(x);
    const number y = x.im == 0 && x.re >= 0 ? exact(log(x.re))
                                            : number_of(log(x.re*x.re + x.im*x.im)/2, atan2(x.im, x.re), 1);
    return number_of(y.re, y.im, inherited + (y.error + size(y))*DBL_EPSILON);
}

static inline number log1p_of(number x) {
    if (size(x) > 0.5) return log_of(plus(exact(1), x));
    const double error = 2*x.error + 2*size(x)*DBL_EPSILON;
    if (x.im == 0) return number_of(log1p(x.re), 0, error);
    return number_of(log1p(x.re*(2 + x.re) + x.im*x.im)/2, atan2(x.im, 1 + x.re), error);
}

/* The logarithm that is 0 at 0, for products with a power of its argument. */
static number log0_of(number x) { return is_exactly(x, 0) ? x : log_of(x); }

static number expm1_of(number x) {
    if (size(x) > 0.5) return minus(exp_of(x), exact(1));
    const double sine = sin(x.im/2), error = 2*x.error + 3*size(x)*DBL_EPSILON;
    return number_of(expm1(x.re)*cos(x.im) - 2*sine*sine, exp(x.re)*sin(x.im), error);
}

static number sqrt_of(number x) {
    const double larger = sqrt((hypot(x.re, x.im) + fabs(x.re))/2), smaller = fabs(x.im)/(2*larger);
    if (larger == 0) return number_of(0, 0, sqrt(x.error));
    const double inherited = fmin(x.error/larger, 2*sqrt(x.error));
    const double lost = x.im == 0 ? fabs(fma(larger, larger, -fabs(x.re)))/larger : 2*larger*DBL_EPSILON;
    return number_of(x.re >= 0 ? larger : smaller, copysign(x.re >= 0 ? smaller : larger, x.im), inherited + lost);
}

static number power_of(number x, number y) {
    if (is_exactly(y, 1) || (is_exactly(x, 0) && y.re > 0)) return x;
    if (is_exactly(x, 0)) return exact(y.re == 0 ? 1 : INFINITY);
    if (x.im != 0 || y.im != 0 || (x.re < 0 && y.re != floor(y.re))) return exp_of(times(y, log_of(x)));
    const double value = pow(x.re, y.re);
    const double share = fabs(y.re)*x.error/least_size(x) + y.error*fabs(log(fabs(x.re))) + DBL_EPSILON;
    return number_of(value, 0, fabs(value)*share + DBL_MIN);
}

/* 0, or NaN within 14 degrees of the negative real axis, where a logarithm or a root of x would jump. */
static number nan_near_cut_of(number x) { return 4*fabs(x.im) < -x.re ? UNKNOWN : exact(0); }

static number real_if_real_of(number z, number x) { return z.im == 0 ? number_of(x.re, 0, x.error + fabs(x.im)) : x; }

/* The end of the strip on the side of the stated one. The search goes outward from 1/2, and halves any step that
   may pass a zero of a factor of the cumulant, where its argument or the slope of its logarithm jumps. */
// This is `_found_end` of checked_strip.py, which explains the constants.
static double found_end(double stated, const number *c) {
    const double side = stated > 0.5 ? 1 : -1, to_stated = fabs(stated - 0.5)*(1 - 1e-6);
    double reached = 0, growth = 0.5, before[AXIS_VALUES], after[AXIS_VALUES];
    axis_values(number_of(0.5, DBL_EPSILON, 0), c, before);
    for (int n = 0; n < 300 && reached < 1e19 && growth > (reached < to_stated ? 1e-7 : 0.01); n++) {
        const int is_within = reached < to_stated;
        const double distance = fmin(reached + growth*(reached + 0.5), is_within ? to_stated : INFINITY);
        int is_smooth = 1;
        axis_values(number_of(0.5 + side*distance, DBL_EPSILON, 0), c, after);
        for (int i = 0; i < AXIS_VALUES; i++) {
            const double change = fabs(after[i] - before[i])*(i < FIRST_SLOPE ? 1 : distance - reached);
            is_smooth = is_smooth && change < 2 && (i >= FACTORS || fabs(after[i]) < 2.5);
        }
        for (int i = 0; i < AXIS_VALUES && is_smooth; i++) before[i] = after[i];
        if (is_smooth) reached = distance;
        growth = !is_smooth ? growth/2 : is_within ? fmin(2*growth, 0.5) : growth;
    }
    return reached == to_stated ? stated : reached < 1e19 ? 0.5 + side*reached : side*INFINITY;
}

static number modulus_of(number x) { return number_of(hypot(x.re, x.im), 0, x.error + fabs(x.im)*DBL_EPSILON); }

static number larger_of(number a, number b) {
    const number found = a.re > b.re ? a : b;
    return fabs(a.re - b.re) > a.error + b.error ? found : number_of(found.re, 0, a.error + b.error);
}

static number smaller_of(number a, number b) { return negative(larger_of(negative(a), negative(b))); }

/* The sign of a - b. If their errors leave it open, `doubt` is set. One rounding of each keeps their order. */
static int compare(number a, number b, int *doubt) {
    const int are_rounded = a.error <= rounded(a.re).error && b.error <= rounded(b.re).error;
    if (!(are_rounded || fabs(a.re - b.re) > a.error + b.error)) *doubt = 1;
    return (a.re > b.re) - (a.re < b.re);
}

static number cos_of(number x) {
    const double error = (x.error + 2*DBL_EPSILON*(x.im != 0 ? 1 : fabs(cos(x.re))))*cosh(x.im);
    return number_of(cos(x.re)*cosh(x.im), -sin(x.re)*sinh(x.im), error);
}

static number sin_of(number x) {
    const double error = (x.error + 2*DBL_EPSILON*fmin(size(x), 1))*cosh(x.im);
    return number_of(sin(x.re)*cosh(x.im), cos(x.re)*sinh(x.im), error);
}

/* Far from the real axis the quotient would overflow, and is +-i to within exp(-2*|Im x|). */
static number tan_of(number x) {
    return fabs(x.im) > 20 ? number_of(0, copysign(1, x.im), DBL_EPSILON) : over(sin_of(x), cos_of(x));
}

/* log(cos(start + u)/cos(start)) for a real `start`, on the branch that is continuous in u. With w = +-i*u and
   Re w <= 0, the ratio is exp(-w)*(1 + (1 +- i*tan(start))/2*(exp(2*w) - 1)). */
static number log_cos_of(number u, number start) {
    const number i = number_of(0, u.im < 0 ? -1 : 1, 0), w = times(i, u);
    const number half = times(exact(0.5), plus(exact(1), times(i, tan_of(start))));
    const number found = minus(log1p_of(times(half, expm1_of(plus(w, w)))), w);
    return number_of(found.re, u.im == 0 ? 0 : found.im, found.error);
}

/* (x^y - 1)/y from the logarithm of x, or for `order` 1 its derivative in y. Where w = y*log(x) is small, that is
   log(x)^(order + 1) times the sum of w^n/(n!*(n + order + 1)). The thresholds keep the loss below two digits. */
static number box_cox_of(number order, number y, number logarithm) {
    const number w = times(y, logarithm);
    number term = exact(1), total = exact(1/(order.re + 1));
    if (order.re == 0 && !(size(w) < 0.05)) return over(expm1_of(w), y);
    if (!(size(w) < 1)) return over(minus(times(logarithm, exp_of(w)), over(expm1_of(w), y)), y);
    for (int n = 1; size(term) > DBL_EPSILON/16; n++) {
        term = over(times(term, w), exact(n));
        total = plus(total, over(term, exact(n + order.re + 1)));
    }
    return times(order.re == 0 ? logarithm : times(logarithm, logarithm), total);
}

/* By reflection, the recurrence and the asymptotic series (DLMF 5.5.4, 5.5.2, 5.11.2). */
static double digamma(double x) {
    double total = 0;
    if (x < 0) return digamma(1 - x) - PI/tan(PI*(x - round(x)));
    for (; x < 16; x++) total -= 1/x;
    const double y = 1/(x*x);
    return total + log(x) - 0.5/x - y*(1.0/12 - y*(1.0/120 - y*(1.0/252 - y*(1.0/240 - y/132))));
}

/* This and the next two are for a real x. The slope of digamma is below 4 + 1/d^2 at a distance d from a pole. */
static number digamma_of(number x) {
    const double value = digamma(x.re), d = x.re > 0 ? x.re : x.re - round(x.re);
    return number_of(value, 0, x.error*(4 + 1/(d*d)) + 4*(3 + fabs(value))*DBL_EPSILON);
}

static number gamma_of(number x) {
    const double value = tgamma(x.re);
    return number_of(value, 0, fabs(value)*(x.error*(1 + fabs(digamma(x.re))) + 5*DBL_EPSILON));
}

/* Where Gamma would overflow, two terms of Stirling's series give every digit (DLMF 5.11.1). */
static number log_gamma_of(number x) {
    if (x.re < 170) return log_of(gamma_of(x));
    const double value = (x.re - 0.5)*log(x.re) - x.re + log(2*PI)/2 + (1 - 1/(30*x.re*x.re))/(12*x.re);
    return number_of(value, 0, x.error*log(x.re) + 3*value*DBL_EPSILON);
}

/* Gamma(x) in a series, whose `rounding` grows by that of x times the slope. Past 50 a ratio of such could
   underflow, so the series is given up. */
static double rounded_gamma(double x, double *rounding) {
    *rounding += 1 + fabs(x)*fmin(2 + fabs(x)/8, 4)/5;
    return fabs(x) <= 50 ? tgamma(x) : NAN;
}

static double reciprocal_gamma(double x) { return x <= 0 && x == floor(x) ? 0 : 1/tgamma(x); }

/* exp(x)*K(nu, x), by the trapezoid rule on DLMF 10.32.9. The step is at most 0.4 widths of the peak. */
static double scaled_besselk(double nu, double x) {
    const double h = fmin(0.125, 0.4/sqrt(x + fabs(nu)));
    double total = 0.5, term = 1;
    for (int n = 1; n < 1000 && term > total*1e-18; n++)
        total += term = exp(-2*x*pow(sinh(n*h/2), 2))*cosh(nu*n*h);
    return term > total*1e-18 ? NAN : total*h;
}

static density_side side_of(double scale, double tilt, double norm, double rounding, double radius, double growth) {
    density_side found = {scale, tilt, norm, rounding, radius, growth};
    return found;
}

static prefactor prefactor_of(double a, double p, double c, double r) { prefactor x = {a, p, c, r}; return x; }
