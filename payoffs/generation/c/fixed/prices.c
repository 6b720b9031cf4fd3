/* ---- A price is the sum of its legs, which are the integrals of its steps, and of the moments of its monomials.
   A leg that crosses the real axis left of a power p leaves out the residue there, which is the moment of S^p:
   for a call that is put-call parity. So each leg is taken on the side where it is out of the money. ---- */

/* The methods, in the order in which they are tried. Each pass of the contour has 0.6 times the step size. */
enum { NEIGHBOURS_PATH, SERIES, FIRST_PASS, LAST_PASS = FIRST_PASS + (NEEDS_SCAN ? 9 : 3) };

#if !HAS_SERIES
typedef struct { int count; } expansion;
#endif
/* What is kept of one step for the next market. */
typedef struct { path contour; expansion sides[2]; } kept_work;

/* The discounted E[S^p*log(S/reference)^logs], or its Greek. The logarithms are derivatives in p, which give
   moments from cumulants, and Leibniz's rule spreads them over the multiplier. */
static number moment(const inputs *market, const law *model, monomial term, number reference) {
    const number p = term.power, spot = rounded(market->spot);
    number cumulants[MOST_LOGS + 1], of_logs[MOST_LOGS + 1] = {{1, 0, 0}}, price = model->discount;
    if (is_exactly(p, 1)) price = times(spot, model->dividend_discount);
    else if (!is_exactly(p, 0)) {
        if (!(p.re - p.error > model->lower && p.re + p.error < model->upper)) return UNKNOWN;
        const number growth = plus(cumulant(0, p, model->c), model->log_discount);
        price = exp_of(plus(times(p, plus(log_of(spot), model->drift)), growth));
    }
    if (!IS_GREEK && term.logs == 0) return price;
    const int logs = term.logs < MOST_LOGS ? term.logs : MOST_LOGS;
    for (int m = 1; m <= logs; m++) {
        cumulants[m] = cumulant(m, p, model->c);
        if (m == 1) cumulants[1] = plus(cumulants[1], plus(log_of(over(spot, reference)), model->drift));
        for (int i = 1, binomial = 1; i <= m; binomial = binomial*(m - i)/i, i++)
            of_logs[m] = plus(of_logs[m], times(exact(binomial), times(cumulants[i], of_logs[m - i])));
    }
#if IS_GREEK
    number total = exact(0);
    for (int m = 0, binomial = 1; m <= logs; binomial = binomial*(logs - m)/(m + 1), m++)
        total = plus(total, times(exact(binomial), times(multiplier(logs - m, p, model->c), of_logs[m])));
    of_logs[logs] = total;
#endif
    return times(price, of_logs[logs]);
}

/* Sets where it crosses the real axis. A series over one side of the density is a contour beyond all its poles. */
static number leg(const inputs *market, const law *model, const step *paid, int method, kept_work *kept, double *at) {
    number k = plus(log_of(over(rounded(market->spot), paid->level)), model->drift);
    /* A price can have a cusp at k = 0, and its slope just beside that shows whether it matters. */
    if (fabs(k.re) <= k.error) k = number_of(-k.error, 0, 2*k.error);
#if HAS_SERIES
    if (method == SERIES) {
        const int side = k.re < 0 || IS_ENTIRE ? 1 : -1;
        return *at = side*INFINITY, series_leg(market, model, paid, k, side, &kept->sides[side > 0]);
    }
#endif
    // At the first step size the error of the rule is about exp(-29), which leaves room for the next strikes.
    if (method >= FIRST_PASS) make_path(model, paid, k.re, 0.085*pow(0.6, method - FIRST_PASS), &kept->contour);
    const number multiple = method >= FIRST_PASS ? exact(1) : multiple_of_path(&kept->contour, paid);
    if (isnan(multiple.re)) return multiple;
    return *at = kept->contour.crossing, times(multiple, contour_leg(model, &kept->contour, k));
}

static number by_method(const inputs *market, const law *model, int method, kept_work *kept) {
    monomial terms[MONOMIALS];
    int doubt = 0;
    double gross[MONOMIALS] = {0};
    number total = exact(0), reference = payoff_monomials(market, terms, &doubt);
    for (int index = 0; index < STEPS && !isnan(total.re); index++) {
        step paid = {{INFINITY, 0, 0}, {0, 0, 0}, {{0, 0, 0}}, {{0, 0, 0}}, {{0, 0, 0}}, 0, 0};
        payoff_step(index, market, &paid, &doubt);
        double crossing = paid.level.re > 0 ? INFINITY : -INFINITY;
        if (!(paid.level.im == 0 && paid.level.error <= fabs(paid.level.re))) return UNKNOWN;
        if (paid.level.re > 0 && paid.level.re < INFINITY)
            total = plus(total, leg(market, model, &paid, method, &kept[index % KEPT_STEPS], &crossing));
        for (int i = 0; i < MONOMIALS; i++)
            if (crossing < terms[i].power.re)
                terms[i].base = plus(terms[i].base, paid.jump[i]), gross[i] += fabs(paid.jump[i].re);
    }
    /* Jumps that cancel to within their rounding, as all those of a butterfly spread do, add up to exactly 0. */
    for (int i = 0; i < MONOMIALS && !isnan(total.re); i++)
        if (!(fabs(terms[i].base.re) <= terms[i].base.error && terms[i].base.error <= 4*DBL_EPSILON*gross[i]))
            total = plus(total, times(terms[i].base, moment(market, model, terms[i], reference)));
    for (int i = 0; i < SPOT_DERIVATIVES; i++) total = over(total, rounded(market->spot));
    return doubt ? UNKNOWN : total;
}

/* A value that underflows is accepted with an error of up to 1e-300. */
static int is_accurate(number x) { return x.error <= 1e-10*size(x) + 1e-300 && size(x) < INFINITY && x.im == 0; }

static number price_of(const inputs *market, const law *model, kept_work *kept) {
    number found = UNKNOWN;
    for (int method = kept[0].contour.orders ? NEIGHBOURS_PATH : SERIES; method <= LAST_PASS; method++) {
        const double before = method > FIRST_PASS ? found.error : INFINITY;
        if (method == SERIES ? !HAS_SERIES : method >= FIRST_PASS && method < FIRST_PASS + 2 && !IS_TAME) continue;
        if (is_accurate(found = by_method(market, model, method, kept))) return found;
        kept[0].contour.orders = 0; /* A path that has failed is not tried for the next market. */
        /* A small error that a finer rule does not halve is one of rounding. */
        if (found.error > before/2 && found.error < 1e-6*size(found)) break;
    }
    return UNKNOWN;
}

static void start_law(const inputs *market, law *model, kept_work *kept) {
    const number tau = rounded(market->maturity), rate = rounded(market->rate);
    set_model(market, model);
    model->drift = minus(times(tau, minus(rate, rounded(market->dividend))), cumulant(0, exact(1), model->c));
    model->log_discount = negative(times(tau, rate)), model->discount = exp_of(model->log_discount);
    model->dividend_discount = exp_of(negative(times(tau, rounded(market->dividend))));
    for (int i = 0; i < KEPT_STEPS; i++) kept[i].contour.orders = kept[i].sides[0].count = kept[i].sides[1].count = 0;
}

static size_t price_all(size_t n, const inputs *markets, double *values, double *errors) {
    kept_work kept[KEPT_STEPS];
    size_t refused = 0, i = 0;
    // Nothing is read before it is set, but GCC cannot see that of a path that no series precedes, and would warn.
    for (size_t byte = 0; !HAS_SERIES && byte < sizeof kept; byte++) ((char *)kept)[byte] = 0;
    for (law model; i < n;) {
        start_law(&markets[i], &model, kept);
        for (model.is_shared = 1; model.is_shared; i++) {
            const inputs *market = &markets[i];
            number found = UNKNOWN;
            int doubt = !is_valid(market);
            model.is_shared = i + 1 < n && has_same_law(market, market + 1);
            if (!doubt && market->maturity > 0 && model.upper > 1) found = price_of(market, &model, kept);
            if (!doubt && market->maturity == 0 && !IS_GREEK) found = payoff_at(input(market->spot), market, &doubt);
            if (doubt || !is_accurate(found)) found = UNKNOWN, refused++;
            values[i] = found.re;
            if (errors) errors[i] = found.error + size(found)*DBL_EPSILON + DBL_MIN;
        }
    }
    return refused;
}
