/* On one side of zero, with x = side*scale*xi, the density is exp(log_norm + tilt*xi)*g(xi)/scale. The series
   of g converges for xi < radius, and that of its Laplace transform within `growth_radius`. g is a sum of
   rows, each a power series times exp(log_scale)*xi^(exponent - 1)*log(xi)^logs. A `rounding` is a relative
   error in units of DBL_EPSILON. */
typedef struct { double scale, tilt, log_norm, rounding, radius, growth_radius; } density_side;
typedef struct { double exponent, logs, log_scale, rounding; } prefactor;
