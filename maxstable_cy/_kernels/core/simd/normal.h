/* The standard normal CDF and its inverse on vectors, to about 1e-13, in any tail. */
#ifndef MAXSTABLE_NORMAL_H
#define MAXSTABLE_NORMAL_H

#include "vector.h"

/* The tables come from tools/fit_rationals.py. */
/* relative error 1.7e-14 */
static const double MILLS_P[] = {
    0.5000000000000067, 0.7433379804822847, 0.5429079058876223,
    0.24905148588882237, 0.07781123174397087, 0.016922523248275558,
    0.002510718309333244, 0.00023462861392774533, 1.0802156582625456e-05,
};
static const double MILLS_Q[] = {
    1.0, 2.2845605217695484, 2.408631380260691,
    1.5435940226759894, 0.6655217988873172, 0.20128311494608914,
    0.04300660200447529, 0.006320514494638279, 0.0005881267177096853,
    2.7076991116999882e-05,
};
/* relative error 3.3e-14 */
static const double QUANTILE_P[] = {
    1.4756646266355575, 3.6354544051876445, 3.652334064223354,
    1.969256975738003, 0.624584076410675, 0.11723978674020348,
    0.012259615210460248, 0.0006346661018745228, 1.3507162977137499e-05,
    8.183673574944852e-08,
};
static const double QUANTILE_Q[] = {
    1.0, 2.627648875745912, 2.8121136961511057,
    1.6072848892792746, 0.5376113219241195, 0.10615511332264091,
    0.011600714910251548, 0.000619441301815311, 1.3411059057179238e-05,
    8.183644335998176e-08,
};

/* Phi(-a) exp(a^2 / 2), for a >= 0. */
PRIMITIVE vd mills(vd a) {
    a = vmin(splat(1e30), a);
    return polynomial(a, MILLS_P, 9) / polynomial(a, MILLS_Q, 10);
}

/* Phi(t) = cdf_factor(t) * exp(cdf_power(t)), so that neither part underflows. */
PRIMITIVE vd cdf_power(vd t) {
    vd negative = vmin(splat(0.0), t);
    return -0.5 * negative * negative;
}

PRIMITIVE vd cdf_factor(vd t) {
    vd tail = mills(vabs(t));
    return where_lt(t, splat(0.0), tail, 1.0 - tail * vexp(-0.5 * t * t));
}

/* phi(t) / Phi(t), given factor = cdf_factor(t). */
PRIMITIVE vd hazard(vd t, vd factor) {
    vd positive = vmax(splat(0.0), t);
    return 0.3989422804014327 * vexp(-0.5 * positive * positive) / factor;
}

/* The y with Phi(y) = factor * exp(power); factor is at most 1/2 unless power is 0. */
PRIMITIVE vd quantile(vd factor, vd power) {
    vd square = -2.0 * (vlog(vmin(factor, 1.0 - factor)) + power);
    vd s = vsqrt(square), r = s - 1.1774100225154747;
    vd y = r * polynomial(r, QUANTILE_P, 10) / polynomial(r, QUANTILE_Q, 10);
    if (__builtin_expect(any_lt(splat(40.0), s), 0)) {
        vd far = s;
        for (int i = 0; i < 4; i++) far = vsqrt(square + 2.0 * vlog(mills(far)));
        y = where_lt(splat(40.0), s, far, y);
    }
    return where_lt(factor, splat(0.5), -y, y);
}

PRIMITIVE vd vnormal(uint64_t key, uint64_t counter) {
    return quantile(vuniform(key, counter), splat(0.0));
}

#endif
