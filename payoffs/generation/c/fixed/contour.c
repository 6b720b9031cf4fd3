/* ---- A step by its integral of exp(z*k + cumulant(z))*P(z) dz/(2*pi*i). The path is the hyperbola
   z(u) = crossing + width*(inclination*(cosh(u) - 1) + i*COSINE*sinh(u)) through the saddle point, on which the
   trapezoid rule of step size h errs by a multiple of exp(-2*pi*(pi/8)/h) (Trefethen and Weideman, 2014). ---- */

/* The path is inclined by about pi/8, half way to where a Gaussian stops decaying. */
static const double SINE = 5.0/13, COSINE = 12.0/13;

/* The terms at the moneyness k + d differ by exp((z - crossing)*d), of whose Taylor series so many are kept. */
// With fewer, the outer strikes of the benchmark's strip need paths of their own. More only cost time.
enum { ORDERS = 24 };

/* Sums over the terms t(n) of the rule: of Im t, (-1)^n*Im t, (-1)^n*n*Re t and |t|. The second is the error of
   the rule of twice the step size, and the third shows that error where the second passes through zero. */
typedef struct { double total, alternating, out_of_phase, magnitude; } node_sums;

/* The rule for the step `paid` at the moneyness k, with the derivatives of its sums in k. `rounding` is the error of
   all the terms together, `last` is the last |t|, and `reach` is Re z - crossing there. */
typedef struct {
    step paid;
    node_sums sums[ORDERS];
    double k, h, crossing, width, inclination, log_scale, rounding, last, reach;
    int orders;
} path;

/* The sum of 1/(z - s)^order, for `order` 1 or 2, over the poles s and the ends of the strip. */
static double inverse_distances(const law *model, const step *paid, double z, int order) {
    const double of_lower = 1/(z - model->lower), of_upper = 1/(z - model->upper);
    double total = order == 1 ? of_lower + of_upper : of_lower*of_lower + of_upper*of_upper;
    for (int j = 0; j < paid->pole_count; j++) {
        const double inverse = 1/(z - paid->poles[j].re);
        total += (order == 1 ? inverse : inverse*inverse)*(j == 0 ? 1 + paid->exponent.re : 1);
    }
    return total;
}

static double slope_at(const law *model, double k, double z) {
    return k + cumulant(1, exact(z), model->c).re;
}

/* Roughly the least of the integrand on the real axis, beyond the poles on the side that is out of the money.
   At a large variance it lies between two poles, where the slope predicts a fall by a factor of exp(16). */
static double saddle_point(const law *model, const step *paid, double k) {
    double highest = model->lower, lowest = model->upper, z = NAN, v = 10;
    for (int j = 0; j < paid->pole_count; j++) {
        if (paid->poles[j].re < model->upper) highest = fmax(highest, paid->poles[j].re);
        if (paid->poles[j].re >= model->lower) lowest = fmin(lowest, paid->poles[j].re);
    }
    int is_left = lowest > model->lower && lowest < INFINITY && paid->side <= 0;
    if (is_left && !paid->side && highest > -INFINITY) is_left = slope_at(model, k, (highest + lowest)/2) > 0;
    const double side = is_left ? -1 : 1;
    double start = is_left ? lowest : highest, length = is_left ? lowest - model->lower : model->upper - highest;
    if (paid->side && !(side == paid->side && side*(start - paid->poles[0].re) >= 0)) return NAN;
    for (int moves = 1; moves < paid->pole_count; moves++) {
        double gap = INFINITY;
        for (int j = 0; j < paid->pole_count; j++) {
            const double pole = paid->poles[j].re, distance = side*(start - pole);
            if (distance > 0 && pole >= model->lower && pole < model->upper) gap = fmin(gap, distance);
        }
        if (gap < INFINITY && side*slope_at(model, k, start) > 16/gap) start -= side*gap, length = gap;
    }
    /* Bisection in v, where z is 1/(exp(-v) + 1/length) from the pole. It ends within 10% of the least value. */
    // v covers 10 +- 35, and z stops a millionth of the length short of the far end. See SEARCH_CENTRE,
    // SEARCH_RADIUS and MOST_BISECTIONS in hyperbola.py, whose `saddle_point` gives the reason for 0.25 and 0.05.
    for (double change = 17.5; change > 1e-5; change /= 2) {
        z = start + side/(exp(-v) + 1.000001/length);
        const double slope = slope_at(model, k, z) - inverse_distances(model, paid, z, 1);
        if (change < 0.25 && fabs(slope*(z - start))*change <= 0.05) break;
        v += side*slope < 0 ? change : -change;
    }
    return z;
}

/* P(crossing + offset). */
static number transform(const step *paid, double crossing, number offset) {
    number total = exact(0), from_pole = total;
    for (int j = paid->pole_count - 1; j >= 0; j--) {
        from_pole = plus(minus(exact(crossing), paid->poles[j]), offset);
        total = over(plus(total, paid->weights[j]), from_pole);
    }
    if (!paid->side) return total;
    return over(total, exp_of(times(paid->exponent, log_of(times(exact(paid->side), from_pole)))));
}

static void add_node(path *p, int n, number term, number offset) {
    const double sign = n % 2 ? -1 : 1;
    p->rounding += term.error, p->last = size(term), p->reach = offset.re;
    for (int j = 0; j < p->orders; j++) {
        p->sums[j].total += term.im, p->sums[j].alternating += sign*term.im;
        p->sums[j].out_of_phase += sign*n*term.re, p->sums[j].magnitude += size(term);
        term = number_of(term.re*offset.re - term.im*offset.im, term.re*offset.im + term.im*offset.re, 0);
    }
}

/* Whether the rule can be trusted at a node, under a law whose integrand may grow or oscillate. Its `envelope`
   must stay below exp(3) on an inclined path. The nodes must resolve the phase where that moves by 8 radians
   for each factor e of decay, and the peaks where the integrand `dips` to exp(-4). These were set by trial. */
static int is_resolved(const law *model, const path *p, number z, double envelope, double dips, double turn) {
    if (p->inclination != 0 && !(envelope < 3)) return 0;
    if (turn > 8*p->h*(4 + fabs(envelope)) && turn > PI/2) return 0;
    if (dips <= 4) return 1;
    const number slope = plus(exact(p->k), cumulant(1, z, model->c));
    return p->h*size(slope)*size(minus(z, exact(p->crossing))) < PI;
}

/* Sums the rule until its terms are exp(-3) of its own error, or exp(-6) if other strikes will use them.
   Returns whether it got there. At u = 80 the path is 1e34 widths out, where any k but 0 has had its effect. */
static int sum_rule(const law *model, path *p) {
    const node_sums none = {0, 0, 0, 0};
    // exp(-50) is a millionth of DBL_EPSILON, the lower limit of `negligible_share` in hyperbola.py.
    const double log_cutoff = fmax(-PI*PI/4/p->h - (model->is_shared ? 6 : 3), -50), cutoff = exp(log_cutoff);
    const double across = p->width*p->inclination, up = p->width*COSINE;
    double phase = p->rounding = 0, dips = 0;
    for (int j = 0; j < p->orders; j++) p->sums[j] = none;
    for (int n = 0; n*p->h < 80; n++) {
        const double half = exp(n*p->h)/2, cosh_u = half + 0.25/half, sinh_u = half - 0.25/half;
        const number offset = number_of(across*(cosh_u - 1), up*sinh_u, p->width*cosh_u*DBL_EPSILON);
        const number z = plus(exact(p->crossing), offset), dz = number_of(across*sinh_u, up*cosh_u, offset.error);
        const number of_law = minus(cumulant(0, z, model->c), exact(p->log_scale));
        const number exponent = plus(times(offset, exact(p->k)), of_law);
        number term = times(times(exp_of(exponent), dz), transform(&p->paid, p->crossing, offset));
#if IS_GREEK
        term = times(term, multiplier(0, z, model->c));
#endif
        add_node(p, n, n == 0 ? times(exact(0.5), term) : term, offset);
#if OSCILLATES
        dips = oscillation_depth(z, model->c);
#endif
        if (NEEDS_SCAN && !is_resolved(model, p, z, exponent.re + dips, dips, fabs(exponent.im - phase))) return 0;
        phase = exponent.im;
        if (!(p->last < INFINITY)) return 0;
        if (n > 0 && p->last <= cutoff*p->sums[0].magnitude && (!NEEDS_SCAN || exponent.re + dips < log_cutoff))
            return 1;
    }
    return 0;
}

/* Inclined toward the side on which the integrand is smaller far out, but within the strip up to the height of
   any singularity. Where that fails, a third of the inclination is tried, and then none. */
static void make_path(const law *model, const step *paid, double k, double h, path *p) {
    const number right = number_of(1e30*SINE, 1e30*COSINE, 0), left = number_of(-right.re, right.im, 0);
    const double z = saddle_point(model, paid, k);
    const double excess = 2*right.re*k + (cumulant(0, right, model->c).re - cumulant(0, left, model->c).re);
    const double room = excess > 0 ? z - model->lower : model->upper - z;
    const double inclination = (excess > 0 ? -1 : 1)*fmin(SINE, COSINE*room/(2*model->height));
    p->paid = *paid, p->k = k, p->h = h, p->crossing = z, p->orders = model->is_shared ? ORDERS : 2;
    p->width = 2/sqrt(cumulant(2, exact(z), model->c).re + inverse_distances(model, paid, z, 2));
    p->log_scale = cumulant(0, exact(z), model->c).re;
    for (int attempt = 0; attempt < (NEEDS_SCAN ? 3 : 1); attempt++) {
        p->inclination = attempt == 0 ? inclination : attempt == 1 ? inclination/3 : 0;
        if (sum_rule(model, p)) return;
    }
    p->last = INFINITY;
}

/* The factor by which the transform of a step exceeds that of the path, or UNKNOWN if there is none. */
static number multiple_of_path(const path *p, const step *paid) {
    const int last = paid->pole_count - 1;
    if (p->orders == 0 || p->paid.pole_count != paid->pole_count || p->paid.side != paid->side) return UNKNOWN;
    const number ratio = over(paid->weights[last], p->paid.weights[last]);
    for (int j = 0; j <= last; j++) {
        const double gap = fabs(ratio.re*p->paid.weights[j].re - paid->weights[j].re) + paid->weights[j].error;
        if (paid->poles[j].re != p->paid.poles[j].re || !(gap <= 4*DBL_EPSILON*size(paid->weights[j]))) return UNKNOWN;
    }
    return paid->exponent.re == p->paid.exponent.re ? ratio : UNKNOWN;
}

/* The discounted integral at any moneyness near that of the path. Halving the step size squares the relative
   error, but only if the law is simple. The margins are those that mellin's own contour has, set by trial. */
static number contour_leg(const law *model, const path *p, number k) {
    const number exponent = plus(times(exact(p->crossing), k), plus(exact(p->log_scale), model->log_discount));
    const double d = k.re - p->k, growth = p->reach*d > 0 ? exp(p->reach*d) : 1;
    double slope = 0, highest = p->sums[p->orders - 1].magnitude;
    node_sums s = p->sums[p->orders - 1];
    /* The integrand at the crossing bounds the integral, and doubles span a factor of exp(1455). */
    if (exponent.re + exponent.error < -1500) return exact(0);
    for (int j = p->orders - 2; j >= 0; j--) {
        const double x = d/(j + 1);
        slope = slope*fabs(x) + p->sums[j + 1].magnitude, highest *= fabs(x);
        s.total = s.total*x + p->sums[j].total, s.alternating = s.alternating*x + p->sums[j].alternating;
        s.out_of_phase = s.out_of_phase*x + p->sums[j].out_of_phase;
        s.magnitude = s.magnitude*fabs(x) + p->sums[j].magnitude;
    }
    const double magnitude = p->sums[0].magnitude + DBL_MIN, coarse = fabs(s.alternating) + fabs(s.out_of_phase)*p->h/2;
    const int gains = IS_TAME && fabs(p->inclination) > SINE/2;
    // 3000 is SQUARING_MARGIN of hyperbola_rule.py, and 100 and 30 are those of its `_discretisation_error`.
    // The terms beyond the last add up to less than 1/h times it. The factors 10 and 2 are margins.
    const double of_rule = coarse*(!NEEDS_SCAN ? 3000*coarse/magnitude : gains ? 100*sqrt(coarse/magnitude) : 30);
    const double omitted = (10*p->last/p->h + 2*highest)*growth;
    const double of_terms = (p->rounding/magnitude + 8*DBL_EPSILON)*s.magnitude + slope*k.error;
    return times(exp_of(exponent), number_of(s.total*p->h/PI, 0, (of_rule + omitted + of_terms)*p->h/PI));
}
