/* ---- A step by the residue series. Term j of P(z) gives the tail integral H_j(xi) of g, which solves
   H_j' = -b_j*H_j - H_(j-1), with H_(-1) = g and the growth rate b_j = tilt + side*scale*poles[j]. So each
   coefficient of H_j follows from the one before. The errors are estimates: step n of a recurrence has added
   n/2 roundings, and the remainder is at most `count` times the last six terms, of which some may be 0. ---- */

/* The first `count` coefficients on one side of the density. H_j has the rows of g, with one more power of
   xi, and last a Taylor series. A count of 0 says that none are computed, and -1 that the series diverges. */
typedef struct {
    density_side shape;
    prefactor heads[ROWS + 1];
    double h[MOST_POLES][MOST_TERMS][ROWS + 1], b[MOST_POLES], at_zero[MOST_POLES], zero_rounding, largest_b;
    int count, rows;
} expansion;

/* H_j(0) is the sum of the moments of g, each times a derivative at 0 of the function whose Laplace transform
   is 1/((z - b_0)...(z - b_j)). Returns whether these series converge. The first count is empirical. */
static int sum_at_the_money(const inputs *market, int poles, int side, expansion *e) {
    double row[MOST_MOMENTS], derivatives[MOST_MOMENTS], ratio = e->largest_b/e->shape.growth_radius;
    // ratio^count falls to exp(-40), below DBL_EPSILON, and 18 further terms allow for a rise at the start.
    for (double count = ceil(18 - 40/log(ratio)); ratio < 1 && count <= MOST_MOMENTS; count *= 2) {
        double omitted = e->zero_rounding = 0;
        for (int n = 0; n < count; n++) row[n] = derivatives[n] = 0;
        const double of_moments = 6 + moments(row, (int)count, side, market);
        for (int j = 0; j < poles; j++) {
            double derivative = j == 0, total = 0, rounding = 0, last = 0;
            for (int n = 0; n < count; n++) {
                const double before = derivatives[n], term = row[n]*derivative;
                total += term, rounding += (1 + 0.5*n)*fabs(term), last += n < count - 6 ? 0 : fabs(term);
                derivatives[n] = derivative, derivative = e->b[j]*derivative + before;
            }
            e->at_zero[j] = total, omitted += count*last/fabs(total)/DBL_EPSILON;
            e->zero_rounding = fmax(e->zero_rounding, of_moments*rounding/fabs(2*total));
        }
        if (omitted <= e->zero_rounding) return e->zero_rounding += omitted, 1;
    }
    return 0;
}

/* Near a resonance two rows grow like 1/distance with opposite signs. That magnifies the rounding of the
   distance, unless the law is dyadic, so that both rows have the very same one. */
static void fill_coefficients(const inputs *market, int poles, int side, int count, expansion *e) {
    double g[ROWS + 1][MOST_TERMS] = {{0}};
    const double value = resonance(market), nearest = round(value), distance = fabs(value - nearest);
    const int collides = nearest >= 0 && distance <= 2*DBL_EPSILON*(nearest + 1);
    e->count = count, e->rows = density(g, e->heads, count, side, collides ? nearest : -1, market);
    for (int r = 0; r < e->rows && !IS_DYADIC && !collides && value > -0.5; r++)
        e->heads[r].rounding += 2*(fabs(value) + 1)/distance;
    for (int r = e->rows; r <= ROWS; r++) e->heads[r] = prefactor_of(0, 0, 0, e->zero_rounding + 2);
    for (int j = 0; j < poles; j++)
        for (int n = 0; n < count; n++)
            for (int r = 0; r <= ROWS; r++) {
                double source = j == 0 ? g[r][n] : n > 0 ? e->h[j - 1][n - 1][r] : 0;
                /* The derivative of a logarithm in the row before adds that row. */
                if (r > 0 && e->heads[r - 1].logs > 0) source += e->h[j][n][r - 1];
                if (n > 0) source += e->b[j]*e->h[j][n - 1][r];
                e->h[j][n][r] = r >= e->rows && n == 0 ? e->at_zero[j] : -source/(e->heads[r].exponent + n);
            }
}

/* A sum, its derivative in log(xi), its rounding, and its last terms. */
typedef struct { double total, slope, rounding, last; } row_sums;

/* H_j(xi) from `count` terms. If xi `may_be_zero`, its powers may be anything between 0 and their values. */
static row_sums tail_integral(const expansion *e, int j, double xi, int count, int may_be_zero) {
    double total[ROWS + 1] = {0}, slope[ROWS + 1] = {0}, rounding[ROWS + 1] = {0}, powers[MOST_TERMS + 1];
    double power = 1, index = 0, of_recurrences = 0, log_xi = log(fabs(xi));
    row_sums found = {0, 0, 0, 0};
    for (int n = 0; n < count; powers[n++] = power, power *= xi, index++)
#pragma GCC unroll 4
        for (int r = 0; r <= ROWS; r++) {
            const double term = e->h[j][n][r]*power;
            total[r] += term, slope[r] += index*term, rounding[r] += (1 + index/2)*fabs(term);
        }
    for (int r = 0; r <= e->rows; r++) {
        const prefactor head = e->heads[r];
        const double log_modulus = head.log_scale + head.exponent*log_xi, is_row_of_g = r < e->rows;
        const double plain = is_row_of_g ? copysign(exp(log_modulus), xi) : 1;
        const double factor = head.logs ? plain*log_xi : plain, modulus = fabs(factor) + head.logs*fabs(plain);
        const double of_power = is_row_of_g*(4 + head.exponent + fabs(log_modulus) + may_be_zero/DBL_EPSILON);
        found.total += factor*total[r], of_recurrences += modulus*rounding[r];
        found.slope += factor*(slope[r] + head.exponent*total[r]) + head.logs*plain*total[r];
        found.rounding += modulus*((head.rounding + of_power)*fabs(total[r]) + TERM_ROUNDING*rounding[r]);
        /* Powers beyond the end of the Taylor series are remainder: its missing terms would cancel them. */
        double last = 0;
        for (int n = head.exponent < count - 6 ? count - 6 - (int)head.exponent : 0; n < count; n++)
            last += fabs(e->h[j][n][r]*powers[n]);
        found.last += modulus*last;
    }
    /* The parts of the Taylor series may cancel, but their errors do not. */
    if (j > 0) found.rounding += 2*e->heads[e->rows].rounding*fabs(e->at_zero[j])*exp(-e->b[j]*xi);
    /* Terms that have not fallen to 1e-4 of their mean say nothing of the remainder. */
    if (!(found.last*1e4*count <= of_recurrences)) found.last = INFINITY;
    return found;
}

/* The discounted integral of a step over one side of the density. `e` is kept while its poles stay. */
static number series_leg(const inputs *market, const law *model, const step *paid, number k, int side, expansion *e) {
    const int poles = paid->pole_count;
    if (e->count == 0) e->shape = shape(side, market);
    const double unit = side*e->shape.scale, xi = -k.re/unit, ratio = fabs(xi)/e->shape.radius;
    for (int j = (int)(e->largest_b = 0); j < MOST_POLES; j++) {
        // A pole that the step lacks gets a b that no real one has, so that another step does not reuse `e`.
        const double b = j < poles ? e->shape.tilt + unit*paid->poles[j].re : DBL_MIN;
        if (e->count != 0 && b != e->b[j]) e->count = 0;
        e->b[j] = b, e->largest_b = fabs(b) > e->largest_b ? fabs(b) : e->largest_b;
    }
    /* The terms grow to about exp(x), so past x = 12 too few digits are left. The first count is empirical. */
    // exp(12) times DBL_EPSILON is 4e-11, which is about the tolerance. The guess was set by trial on the
    // benchmark's strip: one that is too small costs a second round, and one that is too large costs its terms.
    const double x = fabs(xi)*(1 + e->largest_b), guess = 20 + sqrt(60*x) + (ratio > 0 ? -36/log(ratio) : 0);
    if (e->count < 0 || paid->side || !(x < 12 && ratio < 1 && guess < MOST_TERMS)) return UNKNOWN;
    if (e->count == 0 && !sum_at_the_money(market, poles, side, e)) return e->count = -1, UNKNOWN;
    /* A row that starts at a high power needs as many more terms. That is known once there are coefficients. */
    const double longer = e->count > 0 ? fmin(e->heads[e->rows - 1].exponent, 20) : 0;
    for (int count = (int)(guess + longer); count <= MOST_TERMS; count += count/2) {
        row_sums sum = {0, 0, 0, 0};
        double of_variable = side;
        const int ample = model->is_shared && 2*count < MOST_TERMS ? 2*count : count;
        if (count > e->count) fill_coefficients(market, poles, side, ample, e);
        for (int j = 0; j < poles; j++, of_variable *= unit) {
            if (is_exactly(paid->weights[j], 0)) continue;
            const row_sums h = tail_integral(e, j, xi, count, k.error >= fabs(k.re));
            const double weight = paid->weights[j].re*of_variable, of_chain = fabs(weight)*(j > 2 ? j/2.0 : 1);
            sum.total += weight*h.total, sum.slope += weight*h.slope, sum.last += of_chain*h.last*count;
            sum.rounding += of_chain*h.rounding*DBL_EPSILON + paid->weights[j].error*fabs(of_variable*h.total);
        }
        const double tilted = e->shape.tilt*xi, rounding = (e->shape.rounding + 3*fabs(tilted))*DBL_EPSILON;
        const number factor = exp_of(plus(number_of(e->shape.log_norm + tilted, 0, rounding), model->log_discount));
        const double error = sum.rounding + sum.last + fabs((sum.slope + tilted*sum.total)*k.error/k.re);
        // A remainder of a hundredth of the tolerance is not worth more terms.
        if (sum.last <= sum.rounding + 1e-12*fabs(sum.total)) return times(factor, number_of(sum.total, 0, error));
    }
    return UNKNOWN;
}
