/* A complex number, with a bound of first order on its distance from the true value. */
typedef struct { double re, im, error; } number;

/* What the markets of one model, maturity, rate and dividend share. `c` has the constants of the cumulant,
   which is finite for lower < z < upper, and is not singular beyond `height` from the real axis. `drift` is
   (r - q)*tau - cumulant(1). The law `is_shared` if the next market has it too. */
typedef struct {
    number c[CONSTANTS], drift, log_discount, discount, dividend_discount;
    double lower, upper, height;
    int is_shared;
} law;

/* S^power*log(S/reference)^logs, whose coefficient below every step is `base`. */
typedef struct { number power, base; int logs; } monomial;

/* Above `level` the payoff gains jump[i] times monomial i. As a function of log(S/level), that gain has the
   Laplace transform P(z) = sum over j of weights[j]/((z - poles[0])...(z - poles[j])). A real power of the
   logarithm is paid on one `side` of its level, and has the further factor (side*(z - poles[0]))^-exponent. */
typedef struct {
    number level, exponent, poles[MOST_POLES], weights[MOST_POLES], jump[MONOMIALS];
    int pole_count, side;
} step;
