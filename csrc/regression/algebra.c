/* The products of a regression's terms, and its posterior. Matrices are by row, with a pitch that
 * is a multiple of LANES. No sum's order depends on the width of a vector. */
#include "regression.h"

/* So many rows of two blocks stay in the first cache. */
enum { ROWS_A_PRODUCT = 192 };

/* Adds left' right to a LANES by LANES tile, for two blocks of (rows, LANES). */
static void add_tile(const double *left, const double *right, i64 rows, double *tile, i64 pitch) {
    enum { VECTORS = LANES / VD, AT_ONCE = VD == 8 ? 8 : VD == 4 || REGISTERS == 32 ? 4 : 2 };
    for (int first = 0; first < LANES; first += AT_ONCE) {
        vd sums[AT_ONCE][VECTORS];
        TS_UNROLLED_FOR (int i = 0; i < AT_ONCE; i++)
            TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++)
                sums[i][v] = vd_load(tile + (first + i) * pitch + v * VD);
        for (i64 row = 0; row < rows; row++)
            TS_UNROLLED_FOR (int i = 0; i < AT_ONCE; i++) {
                const vd factor = vd_set(left[row * LANES + first + i]);
                TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++)
                    sums[i][v] = vd_fma(factor, vd_load(right + row * LANES + v * VD), sums[i][v]);
            }
        TS_UNROLLED_FOR (int i = 0; i < AT_ONCE; i++)
            TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++)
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

/* Subtracts the sum over k in [first, end) of factors[k] times matrix[k] from `vectors` vectors of
 * `row`. */
TS_INLINE void subtract_strip(double *row, const double *matrix, i64 pitch, const double *factors,
                           i64 first, i64 end, const int vectors) {
    vd sums[8];
    TS_UNROLLED_FOR (int v = 0; v < vectors; v++) sums[v] = vd_load(row + v * VD);
    for (i64 k = first; k < end; k++)
        TS_UNROLLED_FOR (int v = 0; v < vectors; v++)
            sums[v] = vd_fma(vd_set(-factors[k]), vd_load(matrix + k * pitch + v * VD), sums[v]);
    TS_UNROLLED_FOR (int v = 0; v < vectors; v++) vd_store(row + v * VD, sums[v]);
}

/* Subtracts the earlier rows, times `factors`, from the columns [from, to) of row i, and scales
 * nothing. In a lower triangle, the rows above a column are zero and are skipped. */
static void eliminate(double *matrix, i64 pitch, i64 i, const double *factors, i64 from, i64 to,
                      int is_lower) {
    enum { WIDE = VD == 2 ? 2 * LANES : 4 * LANES };
    for (i64 column = from; column < to;) {
        double *row = matrix + i * pitch + column;
        const i64 first = is_lower ? column : 0;
        if (column + WIDE <= to) {
            subtract_strip(row, matrix + column, pitch, factors, first, i, WIDE / VD);
            column += WIDE;
        } else {
            subtract_strip(row, matrix + column, pitch, factors, first, i, LANES / VD);
            column += LANES;
        }
    }
}

/* Solves for `size` coefficients. `upper` holds the upper triangle of their precision, with the
 * right-hand side as one more column, and becomes its Cholesky factor U. `lower` gets the inverse
 * of U'. Writes the coefficients' means and variances, which need room for `pitch`. */
static void solve_posterior(double *upper, double *lower, i64 size, i64 pitch, double *means,
                            double *variances) {
    double factors[TS_MOST_FITTED_TERMS];
    clear(means, pitch);
    clear(variances, pitch);
    for (i64 i = 0; i < size; i++) {
        double *row = upper + i * pitch;
        double *inverse_row = lower + i * pitch;
        const i64 diagonal_block = i / LANES * LANES;
        const double least_pivot = 1e-13 * row[i];
        for (i64 k = 0; k < i; k++) factors[k] = upper[k * pitch + i];
        eliminate(upper, pitch, i, factors, diagonal_block, pitch, 0);
        clear(inverse_row, pitch);
        inverse_row[i] = 1;
        eliminate(lower, pitch, i, factors, 0, diagonal_block + LANES, 1);
        const double scale = row[i] > least_pivot ? 1 / sqrt(row[i]) : 0;
        clear(row + diagonal_block, i - diagonal_block);
        for (i64 j = diagonal_block; j < pitch; j++) row[j] *= scale;
        for (i64 j = 0; j < diagonal_block + LANES; j++) {
            inverse_row[j] *= scale;
            variances[j] += inverse_row[j] * inverse_row[j];
        }
        add_scaled(means, row[size], inverse_row, diagonal_block + LANES);
    }
}
