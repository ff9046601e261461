/* Vectors of doubles, as wide as the instruction set that this file is compiled for. */
#ifndef MAXSTABLE_VECTOR_H
#define MAXSTABLE_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if !defined(__GNUC__) && !defined(__clang__)
#error "maxstable_cy needs the vector extensions of GCC or Clang"
#endif

#if defined(__AVX512F__)
#include <immintrin.h>
#define LANES 8
#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
#else
#if defined(__aarch64__)
#include <arm_neon.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif
#define LANES 2
#endif

#define PRIMITIVE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef double vd __attribute__((vector_size(8 * LANES)));
typedef int64_t vmask __attribute__((vector_size(8 * LANES)));
typedef uint64_t vbits __attribute__((vector_size(8 * LANES)));
typedef double vd_unaligned __attribute__((vector_size(8 * LANES), aligned(8)));

PRIMITIVE vd load(const double *p) { return *(const vd_unaligned *)p; }
PRIMITIVE void store(double *p, vd x) { *(vd_unaligned *)p = x; }
PRIMITIVE vd splat(double x) { return x - (vd){0}; }
PRIMITIVE double lane(vd x, int i) { return x[i]; }
PRIMITIVE vmask below(vd a, vd b) { return (vmask)(a < b); }
PRIMITIVE vmask equal(vd a, vd b) { return (vmask)(a == b); }
PRIMITIVE vd vabs(vd x) { return (vd)((vbits)x & 0x7fffffffffffffffULL); }

/* 0, 1, 2, ... */
PRIMITIVE vd ramp(void) {
    static const double steps[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(steps);
}

/* where_lt(a, b, x, y) is a < b ? x : y in each lane; where_eq likewise. */
#if LANES == 8
PRIMITIVE vd where_lt(vd a, vd b, vd x, vd y) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), y, x);
}
PRIMITIVE vd where_eq(vd a, vd b, vd x, vd y) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ), y, x);
}
PRIMITIVE int any_lt(vd a, vd b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ) != 0; }
PRIMITIVE vd vmax(vd a, vd b) { return _mm512_max_pd(a, b); }
PRIMITIVE vd vmin(vd a, vd b) { return _mm512_min_pd(a, b); }
PRIMITIVE vd vsqrt(vd x) { return _mm512_sqrt_pd(x); }
PRIMITIVE double hsum(vd x) { return _mm512_reduce_add_pd(x); }
#elif LANES == 4
PRIMITIVE vd where_lt(vd a, vd b, vd x, vd y) { return _mm256_blendv_pd(y, x, (vd)below(a, b)); }
PRIMITIVE vd where_eq(vd a, vd b, vd x, vd y) { return _mm256_blendv_pd(y, x, (vd)equal(a, b)); }
PRIMITIVE int any_lt(vd a, vd b) { return _mm256_movemask_pd((vd)below(a, b)) != 0; }
PRIMITIVE vd vmax(vd a, vd b) { return _mm256_max_pd(a, b); }
PRIMITIVE vd vmin(vd a, vd b) { return _mm256_min_pd(a, b); }
PRIMITIVE vd vsqrt(vd x) { return _mm256_sqrt_pd(x); }
PRIMITIVE double hsum(vd x) { return (x[0] + x[2]) + (x[1] + x[3]); }
#else
PRIMITIVE vd blend(vmask m, vd x, vd y) { return (vd)((m & (vmask)x) | (~m & (vmask)y)); }
PRIMITIVE vd where_lt(vd a, vd b, vd x, vd y) { return blend(below(a, b), x, y); }
PRIMITIVE vd where_eq(vd a, vd b, vd x, vd y) { return blend(equal(a, b), x, y); }
PRIMITIVE int any_lt(vd a, vd b) {
    vmask m = below(a, b);
    return (m[0] | m[1]) != 0;
}
PRIMITIVE vd vmax(vd a, vd b) { return where_lt(b, a, a, b); }
PRIMITIVE vd vmin(vd a, vd b) { return where_lt(a, b, a, b); }
#if defined(__aarch64__)
PRIMITIVE vd vsqrt(vd x) { return (vd)vsqrtq_f64((float64x2_t)x); }
#elif defined(__SSE2__)
PRIMITIVE vd vsqrt(vd x) { return _mm_sqrt_pd(x); }
#else
PRIMITIVE vd vsqrt(vd x) { return (vd){sqrt(x[0]), sqrt(x[1])}; }
#endif
PRIMITIVE double hsum(vd x) { return x[0] + x[1]; }
#endif
/* vmax and vmin return their second argument where either is NaN. */

PRIMITIVE double hmax(vd x) {
    double top = x[0];
    UNROLLED for (int i = 1; i < LANES; i++) top = x[i] > top ? x[i] : top;
    return top;
}

/* out[:4] += the sums of the lanes of a, b, c and d. */
PRIMITIVE void add_sums(double *out, vd a, vd b, vd c, vd d) {
#if LANES == 4
    vd ab = _mm256_unpacklo_pd(a, b) + _mm256_unpackhi_pd(a, b);
    vd cd = _mm256_unpacklo_pd(c, d) + _mm256_unpackhi_pd(c, d);
    store(out, load(out) + (_mm256_blend_pd(ab, cd, 12) + _mm256_permute2f128_pd(ab, cd, 0x21)));
#else
    out[0] += hsum(a), out[1] += hsum(b), out[2] += hsum(c), out[3] += hsum(d);
#endif
}

/* Adding this leaves the nearest integer in the low bits of the significand. */
#define ROUNDER 6755399441055744.0

PRIMITIVE vd vround(vd x) { return (x + ROUNDER) - ROUNDER; }

/* sum c[k] x^k over k < n, as two independent chains. */
PRIMITIVE vd polynomial(vd x, const double *c, const int n) {
    vd square = x * x, first = splat(c[n - 1]), second = splat(c[n - 2]);
    UNROLLED for (int k = n - 3; k >= 0; k -= 2) first = first * square + c[k];
    UNROLLED for (int k = n - 4; k >= 0; k -= 2) second = second * square + c[k];
    return n % 2 ? first + x * second : second + x * first;
}

/* exp(x); 0 below -708, and capped at exp(709). */
PRIMITIVE vd vexp(vd x) {
    static const double taylor[] = {
        1.0, 1.0, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320,
        1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800,
    };
    vd clipped = vmin(splat(709.0), vmax(splat(-708.0), x));
    vd shifted = clipped * 1.4426950408889634 + ROUNDER, k = shifted - ROUNDER;
    vd r = (clipped - k * 0.6931471803691238) - k * 1.9082149292705877e-10;
    vd power = (vd)(((vbits)shifted + 1023) << 52);
    return where_lt(x, splat(-708.0), splat(0.0), polynomial(r, taylor, 12) * power);
}

/* The m between sqrt(1/2) and sqrt(2), and the k, with x = m 2^k. */
PRIMITIVE vd split_exponent(vd x, vd *k) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    vbits moved = (vbits)x + (one - root_half);
    *k = (vd)((moved >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    return (vd)((moved & 0x000fffffffffffffULL) + root_half);
}

/* log(x) for finite x > 0; about -709 at 0. NaN is passed on. */
PRIMITIVE vd vlog(vd x) {
    static const double atanh[] = {
        2.0, 2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17,
    };
    vd k, m = split_exponent(x, &k), s = (m - 1.0) / (m + 1.0);
    return (k * 0.6931471805599453 + (x - x)) + s * polynomial(s * s, atanh, 9);
}

/* Uniforms on (0, 1): numbers counter, counter + 1, ... of the SplitMix64 stream `key`.
   Being counter-based, they do not depend on the number of lanes. */
PRIMITIVE vd vuniform(uint64_t key, uint64_t counter) {
    const uint64_t golden = 0x9e3779b97f4a7c15ULL;
    vbits z;
    UNROLLED for (int i = 0; i < LANES; i++) z[i] = golden * (uint64_t)i;
    z += key + golden * counter;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    z ^= z >> 31;
    return (vd)((z >> 12) | 0x3ff0000000000000ULL) - (1.0 - 0x1p-53);
}

#endif
