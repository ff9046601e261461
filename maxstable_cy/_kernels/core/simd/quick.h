/* The normal CDF and its inverse for Monte Carlo integrands: continuous, good to a few parts in 1e9, and
   without the far tails, in about half the operations of normal.h. */
#ifndef MAXSTABLE_QUICK_H
#define MAXSTABLE_QUICK_H

#include "normal.h"

/* The tables come from tools/fit_rationals.py. */
/* relative error 8.3e-11 */
static const double QUICK_EXP2[] = {
    0.9999999999190965, 0.6931471805537178, 0.24022651504901707,
    0.05550410928754352, 0.009617994527387036, 0.0013333454548154324,
    0.00015478019256381966, 1.531008114313815e-05,
};
/* relative error 1.4e-9 */
static const double QUICK_LOG[] = {
    2.0, 0.6666677825871314, 0.3997608277228801,
    0.29925452486972176,
};
/* relative error 2.6e-9 */
static const double QUICK_MILLS_P[] = {
    0.5, 0.4179027377066337, 0.16849647747446056,
    0.03575553700711138, 0.003413596725572539,
};
static const double QUICK_MILLS_Q[] = {
    1.0, 1.6336901386536586, 1.1404877793508525,
    0.43061178332056993, 0.08964246897017367, 0.008556204367596307,
};
/* relative error 4.6e-11 */
static const double QUICK_QUANTILE_P[] = {
    1.4756646266933544, 2.6590615868327254, 1.6416421165506352,
    0.4102673718537952, 0.03836571768970605, 0.0009566022459489992,
};
static const double QUICK_QUANTILE_Q[] = {
    1.0, 1.9659857884785366, 1.3410046870597925,
    0.3716755493624759, 0.03725081872895226, 0.0009565557778711632,
};

/* sum c[k] x^k over k < n, in the fewest operations. */
PRIMITIVE vd horner(vd x, const double *c, const int n) {
    vd sum = splat(c[n - 1]);
    UNROLLED for (int k = n - 2; k >= 0; k--) sum = sum * x + c[k];
    return sum;
}

PRIMITIVE vd horner_slope(vd x, const double *c, const int n) {
    vd sum = splat((n - 1) * c[n - 1]);
    UNROLLED for (int k = n - 2; k >= 1; k--) sum = sum * x + k * c[k];
    return sum;
}

/* exp(-t^2 / 2); 0 from |t| = 12 on. */
PRIMITIVE vd quick_bell(vd t) {
    vd square = t * t, shifted = square * -0.7213475204444817 + ROUNDER;
    vd r = square * -0.7213475204444817 - (shifted - ROUNDER);
    vbits bell = (vbits)horner(r, QUICK_EXP2, 8) + ((vbits)shifted << 52);
    return (vd)(bell & (vbits)below(square, splat(144.0)));
}

/* mills(|t|), for |t| <= 8; it stays finite beyond. */
PRIMITIVE vd quick_mills(vd t) {
    vd a = vmin(splat(12.0), vabs(t));
    return horner(a, QUICK_MILLS_P, 5) / horner(a, QUICK_MILLS_Q, 6);
}

/* Phi(t) for t >= -8, given bell = quick_bell(t). */
PRIMITIVE vd quick_cdf(vd t, vd bell) {
    vd tail = bell * quick_mills(t);
    return where_lt(t, splat(0.0), tail, 1.0 - tail);
}

/* -2 log min(p, 1 - p). */
PRIMITIVE vd quick_deviance(vd p) {
    vd k, m = split_exponent(vmin(p, 1.0 - p), &k), s = (m - 1.0) / (m + 1.0);
    return -2.0 * (k * 0.6931471805599453 + s * horner(s * s, QUICK_LOG, 4));
}

/* Phi^-1(p), given depth = sqrt(quick_deviance(p)) <= 12. */
PRIMITIVE vd quick_quantile(vd p, vd depth) {
    vd r = depth - 1.1774100225154747;
    vd y = r * horner(r, QUICK_QUANTILE_P, 6) / horner(r, QUICK_QUANTILE_Q, 6);
    return where_lt(p, splat(0.5), -y, y);
}

/* The derivative in p of y = quick_quantile(p, depth). */
PRIMITIVE vd quick_quantile_slope(vd p, vd depth, vd y) {
    vd r = depth - 1.1774100225154747, top = splat(6 * QUICK_QUANTILE_P[5]);
    UNROLLED for (int k = 4; k >= 0; k--) top = top * r + (k + 1) * QUICK_QUANTILE_P[k];
    top = top - vabs(y) * horner_slope(r, QUICK_QUANTILE_Q, 6);
    return top / (horner(r, QUICK_QUANTILE_Q, 6) * depth * vmin(p, 1.0 - p));
}

#endif
