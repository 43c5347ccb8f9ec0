/* The products of a regression's terms, and its posterior. Matrices are by row, with a pitch that
 * is a multiple of LANES. No sum's order depends on the width of a vector. */
#pragma once
#include "regression.h"

#include "../base/linalg.c"
#include "filter.c"

/* So many rows of two blocks stay in the first cache. */
enum { ROWS_A_PRODUCT = 192 };

/* Adds left' right to a LANES by LANES tile, for two blocks of (rows, LANES). */
static void add_tile(const double *left, const double *right, i64 rows, double *tile, i64 pitch) {
    enum { AT_ONCE = VD == 8 ? 8 : VD == 4 || REGISTERS == 32 ? 4 : 2 };
    for (int first = 0; first < LANES; first += AT_ONCE) {
        vd sums[AT_ONCE][LANE_VECTORS];
        TS_UNROLLED_FOR (int i = 0; i < AT_ONCE; i++)
            TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++)
                sums[i][v] = vd_load(tile + (first + i) * pitch + v * VD);
        for (i64 row = 0; row < rows; row++)
            TS_UNROLLED_FOR (int i = 0; i < AT_ONCE; i++) {
                const vd factor = vd_set(left[row * LANES + first + i]);
                TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++)
                    sums[i][v] = vd_fma(factor, vd_load(right + row * LANES + v * VD), sums[i][v]);
            }
        TS_UNROLLED_FOR (int i = 0; i < AT_ONCE; i++)
            TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++)
                vd_store(tile + (first + i) * pitch + v * VD, sums[i][v]);
    }
}

/* Writes the upper triangle of the products of terms that lie in blocks of (rows, LANES). */
static void multiply_terms(const double *blocks, i64 pitch, i64 rows, double *gram,
                           const ts_stop *stop) {
    clear(gram, pitch * pitch);
    for (i64 row = 0; row < rows && !stop_requested(stop); row += ROWS_A_PRODUCT)
        for (i64 i = 0; i < pitch; i += LANES)
            for (i64 j = i; j < pitch; j += LANES)
                add_tile(blocks + i * rows + row * LANES, blocks + j * rows + row * LANES,
                         min_i64(ROWS_A_PRODUCT, rows - row), gram + i * pitch + j, pitch);
}

enum { FACTORED_AT_ONCE = 4 };

/* From LANES columns of each of the `rows` rows from i on, subtracts the sum over k in [first, end)
 * of upper[k][that row] times matrix[k]. `matrix` points to the first of those columns. */
TS_INLINE void eliminate(double *matrix, const double *upper, i64 pitch, i64 i, i64 first, i64 end,
                         const int rows) {
    vd sums[FACTORED_AT_ONCE][LANE_VECTORS];
    TS_UNROLLED_FOR (int r = 0; r < rows; r++)
        TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) sums[r][v] = vd_set(0);
    for (i64 k = first; k < end; k++)
        TS_UNROLLED_FOR (int r = 0; r < rows; r++) {
            const vd factor = vd_set(upper[k * pitch + i + r]);
            TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++)
                sums[r][v] = vd_fma(factor, vd_load(matrix + k * pitch + v * VD), sums[r][v]);
        }
    TS_UNROLLED_FOR (int r = 0; r < rows; r++)
        TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) {
            double *values = matrix + (i + r) * pitch + v * VD;
            vd_store(values, vd_sub(vd_load(values), sums[r][v]));
        }
}

/* Takes the rows [first, end) out of `rows` rows from i on, in both matrices. In `lower`, the rows
 * above a column are zero and are skipped. */
TS_INLINE void eliminate_in_both(double *upper, double *lower, i64 pitch, i64 i, i64 first, i64 end,
                                 const int rows) {
    const i64 diagonal_block = i / LANES * LANES;
    for (i64 column = diagonal_block; column < pitch; column += LANES)
        eliminate(upper + column, upper, pitch, i, first, end, rows);
    for (i64 column = 0; column <= diagonal_block; column += LANES)
        eliminate(lower + column, upper, pitch, i, max_i64(first, column), end, rows);
}

/* Divides row i of both matrices by the root of its pivot, and adds it to the posterior. A pivot
 * that is only rounding leaves its coefficient at zero. */
TS_INLINE void finish_row(double *row, double *inverse_row, i64 i, i64 size, i64 pitch,
                          double least_pivot, double *means, double *variances) {
    const i64 diagonal_block = i / LANES * LANES;
    const vd scale = vd_set(row[i] > least_pivot ? 1 / sqrt(row[i]) : 0);
    const vd target = vd_mul(vd_set(row[size]), scale);
    for (i64 j = diagonal_block; j < pitch; j += VD)
        vd_store(row + j, vd_mul(vd_load(row + j), scale));
    for (i64 j = 0; j < diagonal_block + LANES; j += VD) {
        const vd inverse = vd_mul(vd_load(inverse_row + j), scale);
        vd_store(inverse_row + j, inverse);
        vd_store(variances + j, vd_fma(inverse, inverse, vd_load(variances + j)));
        vd_store(means + j, vd_fma(inverse, target, vd_load(means + j)));
    }
}

/* Solves for `size` coefficients. `upper` holds the upper triangle of their precision, with the
 * right-hand side as one more column, and becomes its Cholesky factor U. `lower` gets the inverse
 * of U'. Both are (pitch, pitch), and what `upper` has below its diagonal must be finite but is
 * never used. Writes the coefficients' means and variances, which need room for `pitch`. */
static void solve_posterior(double *upper, double *lower, i64 size, i64 pitch, double *means,
                            double *variances) {
    clear(means, pitch);
    clear(variances, pitch);
    clear(lower, round_up(size, FACTORED_AT_ONCE) * pitch);
    for (i64 first = 0; first < size; first += FACTORED_AT_ONCE) {
        double least_pivots[FACTORED_AT_ONCE];
        for (i64 i = first; i < first + FACTORED_AT_ONCE; i++) {
            least_pivots[i - first] = 1e-13 * upper[i * pitch + i];
            lower[i * pitch + i] = 1;
        }
        if (first) eliminate_in_both(upper, lower, pitch, first, 0, first, FACTORED_AT_ONCE);
        for (i64 i = first; i < min_i64(first + FACTORED_AT_ONCE, size); i++) {
            if (i > first) eliminate_in_both(upper, lower, pitch, i, first, i, 1);
            finish_row(upper + i * pitch, lower + i * pitch, i, size, pitch,
                       least_pivots[i - first], means, variances);
        }
    }
}
