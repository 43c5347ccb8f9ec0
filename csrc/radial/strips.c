/* Cholesky's method on strips. A strip holds STRIP rows of a matrix, column after column, so that
 * one small product does all the work with no copying. */
#pragma once
#include "../base/linalg.c"

/* A product sums QUAD columns at once. A panel of the factor is sized to stay in the cache. */
enum { STRIP = VD > 4 ? 3 * VD : 12, QUAD = 4, PANEL_COLUMNS = 96, PANEL_DEPTH = 120 };

/* From each of `columns` columns of the strip `out`, takes the sum over k of column k of the strip
 * `a` times b[k * along + column * across]. */
TS_INLINE void take_product(double *out, const double *a, const double *b, i64 along, i64 across,
                            i64 depth, const int columns) {
    for (int part = 0; part < STRIP; part += 3 * VD) {
        vd sums[QUAD][3];
        TS_UNROLLED_FOR (int i = 0; i < 3 * columns; i++) sums[i / 3][i % 3] = vd_set(0);
        for (i64 k = 0; k < depth; k++) {
            const double *column = a + k * STRIP + part;
            const vd first = vd_load(column);
            const vd second = vd_load(column + VD);
            const vd third = vd_load(column + 2 * VD);
            TS_UNROLLED_FOR (int c = 0; c < columns; c++) {
                const vd factor = vd_set(b[k * along + c * across]);
                sums[c][0] = vd_fma(first, factor, sums[c][0]);
                sums[c][1] = vd_fma(second, factor, sums[c][1]);
                sums[c][2] = vd_fma(third, factor, sums[c][2]);
            }
        }
        TS_UNROLLED_FOR (int i = 0; i < 3 * columns; i++) {
            double *result = out + i / 3 * STRIP + part + i % 3 * VD;
            vd_store(result, vd_sub(vd_load(result), sums[i / 3][i % 3]));
        }
    }
}

/* The square `out` loses a b', for `depth` columns of two strips. */
static void take_square(double *out, const double *a, const double *b, i64 depth) {
    for (int c = 0; c < STRIP; c += QUAD)
        take_product(out + c * STRIP, a, b + c, STRIP, 1, depth, QUAD);
}

TS_INLINE void scale_column(double *column, double factor) {
    for (int r = 0; r < STRIP; r += VD)
        vd_store(column + r, vd_mul(vd_load(column + r), vd_set(factor)));
}

/* A lower triangle of so many strips, each of which ends with its square on the diagonal.
 * `inverses` are those of the factor's diagonal. */
typedef struct {
    double *values, *inverses;
    i64 strips;
} triangle;

/* Where a strip begins. It has (strip + 1) STRIP columns. */
TS_INLINE double *strip_of(const triangle *matrix, i64 strip) {
    return matrix->values + strip * (strip + 1) / 2 * STRIP * STRIP;
}

/* Solves the columns of `row` that lie under a strip's diagonal square, from column `first` on.
 * If `row` is that strip, it factors the square, and returns whether that could be done. */
static int solve_square(const triangle *matrix, double *row, i64 strip, i64 first) {
    const double *pivots = strip_of(matrix, strip);
    const i64 start = strip * STRIP;
    double *square = row + start * STRIP;
    take_square(square, row + first * STRIP, pivots + first * STRIP, start - first);
    for (int c = 0; c < STRIP; c++) {
        double *column = square + c * STRIP;
        take_product(column, square, pivots + start * STRIP + c, STRIP, 0, c, 1);
        if (row == pivots) {
            if (!(column[c] > 0)) return 0;
            matrix->inverses[start + c] = 1 / sqrt(column[c]);
            clear(column, c);
        }
        scale_column(column, matrix->inverses[start + c]);
    }
    return 1;
}

/* Replaces a matrix by its Cholesky factor L, and returns whether that could be done. */
static int factor_triangle(const triangle *matrix, const ts_stop *stop) {
    for (i64 first = 0; first < matrix->strips && !stop_requested(stop);
         first += PANEL_COLUMNS / STRIP) {
        const i64 end = first + PANEL_COLUMNS / STRIP;
        const i64 done = first * STRIP;
        for (i64 k = 0; k < done; k += PANEL_DEPTH)
            for (i64 i = first; i < matrix->strips; i++)
                for (i64 j = first; j < min_i64(end, i + 1); j++)
                    take_square(strip_of(matrix, i) + j * STRIP * STRIP,
                                strip_of(matrix, i) + k * STRIP, strip_of(matrix, j) + k * STRIP,
                                min_i64(PANEL_DEPTH, done - k));
        for (i64 i = first; i < matrix->strips; i++)
            for (i64 j = first; j < min_i64(end, i + 1); j++)
                if (!solve_square(matrix, strip_of(matrix, i), j, done)) return 0;
    }
    return 1;
}

/* Replaces each row of the strip `sides` by L's inverse times it. All are zero before the strip
 * `first`. */
static void solve_forward(const triangle *matrix, double *sides, i64 first) {
    for (i64 j = first; j < matrix->strips; j++) solve_square(matrix, sides, j, first * STRIP);
}

/* Replaces each row of the strip `sides` by the inverse of L' times it. */
static void solve_backward(const triangle *matrix, double *sides) {
    for (i64 j = matrix->strips - 1; j >= 0; j--) {
        const double *factor = strip_of(matrix, j);
        for (i64 c = STRIP - 1; c >= 0; c--) {
            const i64 k = j * STRIP + c;
            take_product(sides + k * STRIP, sides + (k + 1) * STRIP, factor + k * STRIP + c + 1, 1,
                         0, STRIP - 1 - c, 1);
            scale_column(sides + k * STRIP, matrix->inverses[k]);
        }
        for (i64 k = 0; k < j * STRIP; k += QUAD)
            take_product(sides + k * STRIP, sides + j * STRIP * STRIP, factor + k * STRIP, 1, STRIP,
                         STRIP, QUAD);
    }
}

/* Points in strips, after `padding` of zeros that fill the first strip. */
typedef struct {
    double *values, *halves; /* of the squared lengths */
    i64 strips, terms, padding;
} point_strips;

/* Half the squared length of a point. */
TS_INLINE double half_square(const double *point, i64 terms) {
    double sum = 0;
    for (i64 j = 0; j < terms; j++) sum += point[j] * point[j];
    return sum / 2;
}

/* Lays points, (count, terms), out in strips. */
static point_strips strips_take(const double *points, i64 count, i64 terms, ts_arena *arena) {
    const i64 size = round_up(count, STRIP);
    double *values = TAKE_ZEROS(arena, double, size * terms);
    double *halves = TAKE_ZEROS(arena, double, size);
    for (i64 i = size - count; i < size && !arena->failed; i++) {
        for (i64 j = 0; j < terms; j++)
            values[(i / STRIP * terms + j) * STRIP + i % STRIP] = points[j];
        halves[i] = half_square(points, terms);
        points += terms;
    }
    return (point_strips){values, halves, size / STRIP, terms, size - count};
}

/* Half the squared distances from one strip of points to `columns` others, laid out as in
 * `take_product`. */
TS_INLINE void half_distances(const point_strips *centres, i64 strip, const double *others,
                              const double *halves, i64 along, i64 across, const int columns,
                              double *out) {
    for (int c = 0; c < columns; c++)
        for (int r = 0; r < STRIP; r += VD)
            vd_store(out + c * STRIP + r,
                     vd_add(vd_load(centres->halves + strip * STRIP + r), vd_set(halves[c])));
    take_product(out, centres->values + strip * centres->terms * STRIP, others, along, across,
                 centres->terms, columns);
}

/* A unit's output, the inverse multiquadric 1 / sqrt(1 + d^2), given half of d^2. */
TS_INLINE vd radial_unit(vd half_distance) {
    return vd_div(vd_set(1),
                  vd_sqrt(vd_max(vd_fma(half_distance, vd_set(2), vd_set(1)), vd_set(1))));
}
