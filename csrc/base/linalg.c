/* Small dense algebra. The order of operations does not depend on the width of a vector, except in
 * `dot` and `add_column_products`. */
#pragma once
#include "simd.h"

/* Adds `factor` times from[i] to to[i]. */
TS_INLINE void add_scaled(double *to, double factor, const double *from, i64 count) {
    i64 i = 0;
    for (; i + VD <= count; i += VD)
        vd_store(to + i, vd_add(vd_load(to + i), vd_mul(vd_set(factor), vd_load(from + i))));
    for (; i < count; i++) to[i] += factor * from[i];
}

/* Factors the upper triangle of a symmetric matrix as U'DU, in place, with D on the diagonal and
 * DU above it. An unknown that the earlier ones explain to within rounding gets D = inf, and so
 * is solved as zero. `floors` is scratch. */
static void factor_symmetric(double *matrix, i64 size, i64 pitch, double *floors) {
    for (i64 i = 0; i < size; i++) floors[i] = 1e-14 * fabs(matrix[i * pitch + i]);
    for (i64 i = 0; i < size; i++) {
        double *row = matrix + i * pitch;
        if (!(row[i] > floors[i])) row[i] = INFINITY;
        for (i64 j = i + 1; j < size; j++)
            if (row[j] != 0)
                add_scaled(matrix + j * pitch + j, -row[j] / row[i], row + j, size - j);
    }
}

/* Replaces the right-hand side `x` by the solution, given what `factor_symmetric` left. */
static void solve_factored(const double *factors, i64 size, i64 pitch, double *x) {
    for (i64 i = 0; i < size; i++)
        add_scaled(x + i + 1, -x[i] / factors[i * pitch + i], factors + i * pitch + i + 1,
                   size - i - 1);
    for (i64 i = size - 1; i >= 0; i--) {
        const double *row = factors + i * pitch;
        double rest = x[i];
        for (i64 j = size - 1; j > i; j--) rest -= row[j] * x[j];
        x[i] = rest / row[i];
    }
}

/* The sum of a[i] b[i]. */
static double dot(const double *a, const double *b, i64 count) {
    vd even = vd_set(0);
    vd odd = vd_set(0);
    i64 i = 0;
    for (; i + 2 * VD <= count; i += 2 * VD) {
        even = vd_fma(vd_load(a + i), vd_load(b + i), even);
        odd = vd_fma(vd_load(a + i + VD), vd_load(b + i + VD), odd);
    }
    if (i + VD <= count) {
        even = vd_fma(vd_load(a + i), vd_load(b + i), even);
        i += VD;
    }
    double total = i ? vd_total(vd_add(even, odd)) : 0;
    for (; i < count; i++) total += a[i] * b[i];
    return total;
}

enum { PRODUCT_TILE = 3 };

/* Adds the products of columns, (count, pitch), over their first `rows` to the upper triangle of
 * `gram`. `count` is a multiple of PRODUCT_TILE, and `rows` of VD. */
static void add_column_products(const double *columns, i64 count, i64 pitch, i64 rows, double *gram,
                                i64 gram_pitch) {
    for (i64 i = 0; i < count; i += PRODUCT_TILE)
        for (i64 j = i; j < count; j += PRODUCT_TILE) {
            vd sums[PRODUCT_TILE][PRODUCT_TILE];
            TS_UNROLLED_FOR (int a = 0; a < PRODUCT_TILE; a++)
                TS_UNROLLED_FOR (int b = 0; b < PRODUCT_TILE; b++) sums[a][b] = vd_set(0);
            for (i64 row = 0; row < rows; row += VD)
                TS_UNROLLED_FOR (int a = 0; a < PRODUCT_TILE; a++) {
                    const vd left = vd_load(columns + (i + a) * pitch + row);
                    TS_UNROLLED_FOR (int b = 0; b < PRODUCT_TILE; b++)
                        sums[a][b] =
                            vd_fma(left, vd_load(columns + (j + b) * pitch + row), sums[a][b]);
                }
            TS_UNROLLED_FOR (int a = 0; a < PRODUCT_TILE; a++)
                TS_UNROLLED_FOR (int b = 0; b < PRODUCT_TILE; b++)
                    gram[(i + a) * gram_pitch + j + b] += vd_total(sums[a][b]);
        }
}

/* Writes the sum over j of weights[j] times columns[j], for `count` columns of (rows) that lie
 * `pitch` apart. A row gets the same bits wherever it lies. */
static void combine_columns(const double *weights, i64 count, const double *columns, i64 pitch,
                            i64 rows, double *out) {
    i64 row = 0;
    for (; row + 4 * VD <= rows; row += 4 * VD) {
        vd sums[4] = {vd_set(0), vd_set(0), vd_set(0), vd_set(0)};
        for (i64 j = 0; j < count; j++)
            TS_UNROLLED_FOR (int v = 0; v < 4; v++)
                sums[v] = vd_fma(vd_set(weights[j]), vd_load(columns + j * pitch + row + v * VD),
                                 sums[v]);
        TS_UNROLLED_FOR (int v = 0; v < 4; v++) vd_store(out + row + v * VD, sums[v]);
    }
    for (; row + VD <= rows; row += VD) {
        vd sum = vd_set(0);
        for (i64 j = 0; j < count; j++)
            sum = vd_fma(vd_set(weights[j]), vd_load(columns + j * pitch + row), sum);
        vd_store(out + row, sum);
    }
    for (; row < rows; row++) {
        double sum = 0;
        for (i64 j = 0; j < count; j++) sum = scalar_fma(weights[j], columns[j * pitch + row], sum);
        out[row] = sum;
    }
}

/* Writes a[i] b[i]. */
TS_INLINE void multiply(double *to, const double *a, const double *b, i64 count) {
    for (i64 i = 0; i < count; i++) to[i] = a[i] * b[i];
}

TS_INLINE void clear(double *values, i64 count) {
    memset(values, 0, (size_t)count * sizeof *values);
}

TS_INLINE void copy_values(double *to, const double *from, i64 count) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

/* Adds values[i] to sums[(first + i) % period]. */
static void fold(double *sums, i64 period, const double *values, i64 first, i64 count) {
    i64 slot = first % period;
    for (i64 done = 0; done < count; slot = 0) {
        const i64 run = min_i64(count - done, period - slot);
        add_scaled(sums + slot, 1, values + done, run);
        done += run;
    }
}
