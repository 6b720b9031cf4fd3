/* ---- A step by the residue series. Term j of P(z) gives the tail integral H_j(xi) of g, which solves
   H_j' = -b_j*H_j - H_(j-1), with H_(-1) = g and the growth rate b_j = tilt + side*scale*poles[j]. So each
   coefficient of H_j follows from the one before. The errors are estimates, as in mellin's own series. ---- */

/* The remainder is estimated from this many last terms, since in some rows every second one is zero. */
enum { LAST_TERMS = 6 };

/* The first `count` coefficients on one side of the density. H_j has the rows of g, with one more power of xi,
   and last a Taylor series. A count of 0 says that none are computed, and -1 that the series does not hold. */
typedef struct {
    density_side shape;
    prefactor heads[ROWS + 1];
    double b[MOST_POLES], at_zero[MOST_POLES], rounding_at_zero, largest_b, h[MOST_POLES][ROWS + 1][MOST_TERMS];
    int count, rows;
} expansion;

/* The sum of a series, its derivative in the logarithm of its variable, its rounding, and its last terms. */
typedef struct { double total, slope, rounding, last; } row_sums;

/* Step n of a recurrence has added about n/2 roundings. */
static row_sums sum_of_row(const double *row, const double *powers, int count, double last_from) {
    row_sums sums = {0, 0, 0, 0};
    for (int n = 0; n < count; n++) {
        const double term = row[n]*powers[n];
        sums.total += term, sums.slope += n*term, sums.rounding += (1 + 0.5*n)*fabs(term);
    }
    for (int n = count - 1; n >= 0 && n >= last_from; n--) sums.last += fabs(row[n]*powers[n]);
    return sums;
}

/* H_j(0) is the sum of the moments of g, each times a derivative at 0 of the function whose Laplace transform
   is 1/((z - b_0)...(z - b_j)). Returns whether these series converge. The first count is an empirical guess. */
static int sum_at_the_money(const inputs *market, const step *paid, int side, expansion *e) {
    double row[MOST_MOMENTS], derivatives[MOST_MOMENTS];
    const double ratio = e->largest_b/e->shape.growth_radius;
    for (double count = 18 + 40/-log(ratio); ratio < 1 && count <= MOST_MOMENTS; count *= 2) {
        double remainder_share = e->rounding_at_zero = 0;
        for (int n = 0; n < (int)count; n++) row[n] = derivatives[n] = 0;
        const double rounding = 6 + moments(row, (int)count, side, market);
        for (int j = 0; j < paid->pole_count; j++) {
            double derivative = j == 0;
            for (int n = 0; n < (int)count; n++) {
                const double before = derivatives[n];
                derivatives[n] = derivative, derivative = e->b[j]*derivative + before;
            }
            const row_sums sums = sum_of_row(row, derivatives, (int)count, (int)count - LAST_TERMS);
            e->at_zero[j] = sums.total;
            e->rounding_at_zero = fmax(e->rounding_at_zero, rounding*sums.rounding/fabs(2*sums.total));
            remainder_share += count*sums.last/fabs(sums.total)/DBL_EPSILON;
        }
        if (remainder_share <= e->rounding_at_zero) return e->rounding_at_zero += remainder_share, 1;
    }
    return 0;
}

/* Near a resonance two rows grow like 1/distance with opposite signs. That magnifies the rounding of the
   distance, unless the law is dyadic, so that both rows have the very same one. */
static void fill_coefficients(const inputs *market, const step *paid, int side, int count, expansion *e) {
    double g[ROWS + 1][MOST_TERMS];
    const double value = resonance(market), nearest = round(value), distance = fabs(value - nearest);
    const int collides = nearest >= 0 && distance <= 2*DBL_EPSILON*(nearest + 1);
    for (int r = 0; r <= ROWS; r++) for (int n = 0; n < count; n++) g[r][n] = 0;
    e->count = count, e->rows = density(g, e->heads, count, side, collides ? nearest : -1, market);
    for (int r = 0; r < e->rows && !IS_DYADIC && !collides && value > -0.5; r++)
        e->heads[r].rounding += 2*(fabs(value) + 1)/distance;
    e->heads[e->rows] = prefactor_of(0, 0, 0, e->rounding_at_zero + 2);
    for (int j = 0; j < paid->pole_count; j++)
        for (int r = 0; r <= e->rows; r++) {
            /* The derivative of the logarithm in the row before adds that row to the source. */
            const double *source = j > 0 ? e->h[j - 1][r] : g[r], exponent = e->heads[r].exponent;
            const int shift = j > 0, follows_log = r > 0 && e->heads[r - 1].logs > 0;
            double previous = 0;
            for (int n = 0; n < count; n++) {
                const double driving = (n >= shift ? source[n - shift] : 0) + (follows_log ? e->h[j][r - 1][n] : 0);
                previous = (driving + e->b[j]*previous)*(-1/(exponent + n));
                e->h[j][r][n] = previous = r == e->rows && n == 0 ? e->at_zero[j] : previous;
            }
        }
}

/* H_j(xi) from `count` terms. If xi `may_be_zero`, its powers may be anything between 0 and their values. */
static row_sums tail_integral(const expansion *e, int j, double xi, const double *powers, int count, int may_be_zero) {
    row_sums found = sum_of_row(e->h[j][e->rows], powers, count, count - LAST_TERMS);
    const double log_xi = log(fabs(xi)), inherited = j > 0 ? 2*fabs(e->at_zero[j])*exp(-e->b[j]*xi) : 0;
    double of_recurrences = found.rounding;
    found.rounding += e->heads[e->rows].rounding*(fabs(found.total) + inherited);
    for (int r = 0; r < e->rows; r++) {
        const prefactor head = e->heads[r];
        /* Powers beyond the end of the Taylor series count as remainder: its missing terms would cancel them. */
        const row_sums sums = sum_of_row(e->h[j][r], powers, count, count - LAST_TERMS - head.exponent);
        const double log_modulus = head.log_scale + head.exponent*log_xi, plain = copysign(exp(log_modulus), xi);
        const double factor = head.logs > 0 ? plain*log_xi : plain;
        const double modulus = fabs(plain)*(head.logs > 0 ? 1 + fabs(log_xi) : 1);
        const double of_first = 4 + head.rounding + head.exponent + fabs(log_modulus) + may_be_zero/DBL_EPSILON;
        found.total += factor*sums.total;
        found.slope += factor*(sums.slope + head.exponent*sums.total) + head.logs*plain*sums.total;
        found.rounding += modulus*(of_first*fabs(sums.total) + TERM_ROUNDING*sums.rounding);
        found.last += modulus*sums.last, of_recurrences += modulus*sums.rounding;
    }
    /* Terms that have not fallen to 1e-4 of their mean say nothing of the remainder. */
    if (!(found.last*1e4*count <= of_recurrences)) found.last = INFINITY;
    return found;
}

/* Makes `e` that of this step, unless it is already. Returns whether the series holds. */
static int prepare_expansion(const inputs *market, const step *paid, int side, expansion *e) {
    int is_known = e->count != 0;
    if (!is_known) e->shape = shape(side, market);
    for (int j = e->largest_b = 0; j < MOST_POLES; j++) {
        const double b = j < paid->pole_count ? e->shape.tilt + side*e->shape.scale*paid->poles[j].re : 0;
        is_known = is_known && b == e->b[j];
        e->b[j] = b, e->largest_b = fabs(b) > e->largest_b ? fabs(b) : e->largest_b;
    }
    if (!is_known) e->count = 0;
    return e->count >= 0 && paid->side == 0;
}

/* The discounted integral of a step over one side of the density: the right, unless it is in the money. */
static number series_leg(const inputs *market, const law *model, const step *paid, number k, int side, expansion *e) {
    double powers[MOST_TERMS] = {1};
    if (!prepare_expansion(market, paid, side, e)) return UNKNOWN;
    const double unit = side*e->shape.scale, xi = -k.re/unit, x = fabs(xi)*(1 + e->largest_b);
    /* The terms grow to about exp(x), so that past x = 12 too few digits are left. The count is an empirical fit. */
    if (x > 12 || !(fabs(xi) < e->shape.radius)) return UNKNOWN;
    if (e->count == 0 && !sum_at_the_money(market, paid, side, e)) return e->count = -1, UNKNOWN;
    const double guess = fmax(16 + sqrt(72*x) + x/2, 42/-log(fabs(xi)/e->shape.radius));
    for (int count = (int)fmin(guess, MOST_TERMS); ; count = (int)fmin(2*count, MOST_TERMS)) {
        row_sums sum = {0, 0, 0, 0};
        double of_variable = side;
        if (count > e->count) fill_coefficients(market, paid, side, (int)fmin(count << model->is_shared, MOST_TERMS), e);
        for (int n = 1; n < count; n++) powers[n] = powers[n - 1]*xi;
        for (int j = 0; j < paid->pole_count; j++, of_variable *= unit) {
            if (is_exactly(paid->weights[j], 0)) continue;
            const row_sums h = tail_integral(e, j, xi, powers, count, k.error >= fabs(k.re));
            const double weight = paid->weights[j].re*of_variable, of_chain = fabs(weight)*(j > 2 ? j/2.0 : 1);
            sum.total += weight*h.total, sum.slope += weight*h.slope, sum.last += of_chain*h.last*count;
            sum.rounding += of_chain*h.rounding*DBL_EPSILON + paid->weights[j].error*fabs(of_variable*h.total);
        }
        const double tilted = e->shape.tilt*xi, rounding = (e->shape.rounding + 3*fabs(tilted))*DBL_EPSILON;
        const number factor = exp_of(plus(number_of(e->shape.log_norm + tilted, 0, rounding), model->log_discount));
        const double error = sum.rounding + sum.last + fabs(sum.slope + tilted*sum.total)*k.error/fabs(k.re);
        if (sum.last <= sum.rounding) return times(factor, number_of(sum.total, 0, error));
        if (count == MOST_TERMS) return UNKNOWN;
    }
}
