/* The product of a sparse row and a dense matrix. */
#ifndef MAXSTABLE_GATHER_H
#define MAXSTABLE_GATHER_H

#include "vector.h"

/* Two sums for each of this many vectors fill the registers, and hide the latency of each. */
#define GATHERED_VECTORS 6

PRIMITIVE void gather_vectors(
    double *out, const double *weights, const int32_t *rows, int count, const double *x,
    size_t stride, const int vectors
) {
    vd even[GATHERED_VECTORS], odd[GATHERED_VECTORS];
    int j = 0;
    UNROLLED for (int v = 0; v < vectors; v++) even[v] = load(out + v * LANES), odd[v] = splat(0);
    for (; j + 1 < count; j += 2) {
        const double *first = x + rows[j] * stride, *second = x + rows[j + 1] * stride;
        vd a = splat(weights[j]), b = splat(weights[j + 1]);
        UNROLLED for (int v = 0; v < vectors; v++) {
            even[v] += a * load(first + v * LANES);
            odd[v] += b * load(second + v * LANES);
        }
    }
    if (j < count) {
        const double *last = x + rows[j] * stride;
        UNROLLED for (int v = 0; v < vectors; v++) even[v] += weights[j] * load(last + v * LANES);
    }
    UNROLLED for (int v = 0; v < vectors; v++) store(out + v * LANES, even[v] + odd[v]);
}

/* out[:width] += sum over j < count of weights[j] * x[rows[j], :width]. width is whole vectors. */
static __attribute__((noinline, unused)) void add_gathered(
    double *out, const double *weights, const int32_t *rows, int count, const double *x,
    size_t stride, int width
) {
    int left = width / LANES;
    for (; left > GATHERED_VECTORS; left -= 4, out += 4 * LANES, x += 4 * LANES)
        gather_vectors(out, weights, rows, count, x, stride, 4);
    switch (left) {
        case 6: gather_vectors(out, weights, rows, count, x, stride, 6); break;
        case 5: gather_vectors(out, weights, rows, count, x, stride, 5); break;
        case 4: gather_vectors(out, weights, rows, count, x, stride, 4); break;
        case 3: gather_vectors(out, weights, rows, count, x, stride, 3); break;
        case 2: gather_vectors(out, weights, rows, count, x, stride, 2); break;
        case 1: gather_vectors(out, weights, rows, count, x, stride, 1); break;
    }
}

#endif
