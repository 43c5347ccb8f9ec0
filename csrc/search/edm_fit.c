/* The S-map's weighted least squares.
 *
 * Lags of a smooth series are nearly collinear, and normal equations would square that condition.
 * So Householder reflections fold the weighted rows into a triangle, a block at a time so as to
 * stay in cache, and Jacobi rotations find the triangle's singular values and shortest solution.
 */
#pragma once
#include "edm.h"
#include "../base/linalg.c"

enum { FIT_BLOCK = 256, FIT_STRIDE = 4 * VD, JACOBI_SWEEPS = 60 };
#define ROUNDING_UNIT 0x1p-52

/* Columns `pitch` apart, and by row a target and a distance, negative for a row that is absent. */
typedef struct {
    const double *columns, *targets, *distances;
    i64 pitch, rows; /* both padded */
} neighbourhood;

typedef struct {
    i64 unknowns;
    double *block;    /* unknowns + 1 columns of FIT_BLOCK rows; the last holds the targets */
    double *triangle; /* `unknowns` rows of unknowns + 1 */
    double *weights, *targets; /* by row, both 0 where it is left out */
} fitter;

/* Takes the memory for fits of so many terms, to up to `rows` rows. */
static fitter fitter_take(i64 terms, i64 rows, ts_arena *arena) {
    fitter fit;
    fit.unknowns = terms + 1;
    const i64 block = (terms + 2) * FIT_BLOCK;
    const i64 triangle = (terms + 1) * (terms + 2);
    fit.block = TAKE(arena, double, block);
    fit.triangle = TAKE(arena, double, triangle);
    fit.weights = TAKE(arena, double, rows);
    fit.targets = TAKE(arena, double, rows);
    return fit;
}

/* e^-a for a >= 0, as 2^n e^r with e^r by its series. It is floored where it no longer counts in
 * any fit, which keeps the slow subnormal numbers out. */
TS_INLINE vd decay(vd a) {
    static const double series[] = {1.0 / 479001600,
                                    1.0 / 39916800,
                                    1.0 / 3628800,
                                    1.0 / 362880,
                                    1.0 / 40320,
                                    1.0 / 5040,
                                    1.0 / 720,
                                    1.0 / 120,
                                    1.0 / 24,
                                    1.0 / 6,
                                    0.5,
                                    1,
                                    1};
    const vd magic = vd_set(0x1.8p52 + 1023);
    a = vd_min(a, vd_set(200));
    const vd rounded = vd_fma(a, vd_set(-1.4426950408889634), magic);
    const vd r = vd_sub(vd_mul(vd_sub(rounded, magic), vd_set(-0.6931471805599453)), a);
    vd sum = vd_set(series[0]);
    TS_UNROLLED_FOR (int i = 1; i < 13; i++) sum = vd_fma(sum, r, vd_set(series[i]));
    return vd_mul(sum, vd_pow2(rounded));
}

/* Sets weights relative to the greatest, which goes to `greatest`. Returns the rows that count. */
static i64 weigh_neighbours(const fitter *fit, const ts_edm *model, const neighbourhood *near,
                            double *greatest) {
    const double *distances = near->distances, *targets = near->targets;
    const unsigned all = (1u << VD) - 1;
    double closest = INFINITY;
    vd total = vd_set(0);
    vd closest_lanes = vd_set(INFINITY);
    i64 neighbours = 0;
    i64 counted = 0;
    for (i64 first = 0; first < near->rows; first += VD) {
        const vd distance = vd_load(distances + first);
        const vd target = vd_load(targets + first);
        const unsigned present = vd_le(vd_set(0), distance);
        const unsigned used = model->skip_gaps ? present & vd_le(target, target) : present;
        neighbours += count_bits(present);
        counted += count_bits(used);
        total = vd_add(total, vd_max(distance, vd_set(0)));
        vd_store(fit->targets + first, target);
        vd_store(fit->weights + first, vd_set(1));
        if (used == all) {
            closest_lanes = vd_min(distance, closest_lanes);
            continue;
        }
        for (int lane = 0; lane < VD; lane++) {
            if (used >> lane & 1) closest = min_f64(distances[first + lane], closest);
            else fit->targets[first + lane] = fit->weights[first + lane] = 0;
        }
    }
    if (!counted) return 0;
    closest = min_f64(vd_lowest(closest_lanes), closest);
    const double mean = vd_total(total) / (double)neighbours;
    const double rate = mean > 0 ? min_f64(model->theta / mean, 1e300) : 0;
    *greatest = exp(-rate * closest);
    for (i64 row = 0; row < near->rows; row += VD) {
        const vd beyond = vd_max(vd_sub(vd_load(distances + row), vd_set(closest)), vd_set(0));
        vd_store(fit->weights + row,
                 vd_mul(vd_load(fit->weights + row), decay(vd_mul(beyond, vd_set(rate)))));
    }
    return counted;
}

/* Copies weighted rows to the block, and returns their number padded to FIT_STRIDE with zeros. */
static i64 load_block(const fitter *fit, const neighbourhood *near, i64 first) {
    const i64 rows = min_i64(FIT_BLOCK, near->rows - first);
    const i64 padded = round_up(rows, FIT_STRIDE);
    const double *weights = fit->weights + first;
    memcpy(fit->block, weights, (size_t)rows * sizeof(double));
    for (i64 j = 0; j <= fit->unknowns; j++) {
        double *to = fit->block + j * FIT_BLOCK;
        for (i64 i = rows; i < padded; i += VD) vd_store(to + i, vd_set(0));
        if (!j) continue;
        const double *from =
            first + (j < fit->unknowns ? near->columns + (j - 1) * near->pitch : fit->targets);
        for (i64 i = 0; i < rows; i += VD)
            vd_store(to + i, vd_mul(vd_load(from + i), vd_load(weights + i)));
    }
    return padded;
}

/* The dot product of two columns of the block. `rows` is a multiple of FIT_STRIDE. */
TS_INLINE double block_dot(const double *a, const double *b, i64 rows) {
    vd sums[4] = {vd_set(0), vd_set(0), vd_set(0), vd_set(0)};
    for (i64 i = 0; i < rows; i += FIT_STRIDE) {
        TS_UNROLLED_FOR (int v = 0; v < 4; v++)
            sums[v] = vd_fma(vd_load(a + i + v * VD), vd_load(b + i + v * VD), sums[v]);
    }
    return vd_total(vd_add(vd_add(sums[0], sums[1]), vd_add(sums[2], sums[3])));
}

/* Folds the block's first `rows` rows into the triangle, by one Householder reflection for each
 * unknown. */
static void fold_block(const fitter *fit, i64 rows) {
    const i64 width = fit->unknowns + 1;
    for (i64 j = 0; j < fit->unknowns; j++) {
        double *top = fit->triangle + j * width;
        const double *column = fit->block + j * FIT_BLOCK;
        const double squares = block_dot(column, column, rows);
        if (squares < 1e-290) continue;
        const double diagonal = -copysign(sqrt(top[j] * top[j] + squares), top[j]);
        const double head = top[j] - diagonal;
        const double scale = 1 / (diagonal * head);
        top[j] = diagonal;
        for (i64 later = j + 1; later < width; later++) {
            double *other = fit->block + later * FIT_BLOCK;
            const double factor = scale * (head * top[later] + block_dot(column, other, rows));
            top[later] += factor * head;
            for (i64 i = 0; i < rows; i += VD)
                vd_store(other + i,
                         vd_fma(vd_set(factor), vd_load(column + i), vd_load(other + i)));
        }
    }
}

/* Makes two rows orthogonal in their first `size` places; the target after them follows. Returns
 * whether they were not so already. */
static int rotate_pair(double *a, double *b, i64 size, double negligible) {
    double aa = 0;
    double bb = 0;
    double ab = 0;
    for (i64 i = 0; i < size; i++) {
        aa += a[i] * a[i];
        bb += b[i] * b[i];
        ab += a[i] * b[i];
    }
    if (min_f64(aa, bb) <= negligible || !(ab * ab > 1e-30 * aa * bb)) return 0;
    const double half = (bb - aa) / 2;
    const double tangent = ab / (half + copysign(sqrt(half * half + ab * ab), half));
    const double cosine = 1 / sqrt(1 + tangent * tangent);
    const double sine = cosine * tangent;
    for (i64 i = 0; i <= size; i++) {
        const double first = a[i];
        a[i] = cosine * first - sine * b[i];
        b[i] = sine * first + cosine * b[i];
    }
    return 1;
}

/* The squared length of a row of the triangle, without its target. */
static double row_squares(const fitter *fit, i64 row) {
    const double *values = fit->triangle + row * (fit->unknowns + 1);
    double squares = 0;
    for (i64 i = 0; i < fit->unknowns; i++) squares += values[i] * values[i];
    return squares;
}

/* Leaves each row of the triangle as a right singular vector times its singular value. */
static void rotate_triangle(const fitter *fit, const ts_stop *stop) {
    const i64 size = fit->unknowns;
    double negligible = 0;
    for (i64 j = 0; j < size; j++) negligible += 1e-40 * row_squares(fit, j);
    for (int sweep = 0, moved = 1; moved && sweep < JACOBI_SWEEPS; sweep++) {
        moved = 0;
        /* Pairs with one sum of places share no row, so that their rotations overlap in the CPU. */
        for (i64 sum = 1; sum < 2 * size - 2 && !stop_requested(stop); sum++)
            for (i64 a = max_i64(0, sum - size + 1); 2 * a < sum; a++)
                moved |= rotate_pair(fit->triangle + a * (size + 1),
                                     fit->triangle + (sum - a) * (size + 1), size, negligible);
    }
}

/* Writes the shortest least-squares `solution` and the descending `singular` values, both
 * (unknowns). As in LAPACK, those within rounding of zero count as zero. */
static void shortest_solution(const fitter *fit, i64 rows, double *solution, double *singular) {
    const i64 size = fit->unknowns;
    double largest = 0;
    for (i64 j = 0; j < size; j++) largest = max_f64(row_squares(fit, j), largest);
    const double cutoff = ROUNDING_UNIT * (double)max_i64(rows, size) * sqrt(largest);
    memset(solution, 0, (size_t)size * sizeof(double));
    for (i64 j = 0; j < size; j++) {
        const double *row = fit->triangle + j * (size + 1);
        const double squares = row_squares(fit, j);
        const double value = sqrt(squares);
        if (value > cutoff) add_scaled(solution, row[size] / squares, row, size);
        i64 at = j;
        for (; at > 0 && singular[at - 1] < value; at--) singular[at] = singular[at - 1];
        singular[at] = value;
    }
}

/* The weighted mean square of the targets about `centre`. */
static double weighted_spread(const fitter *fit, i64 rows, double centre) {
    vd squares = vd_set(0);
    vd total = vd_set(0);
    for (i64 i = 0; i < rows; i += VD) {
        const vd weight = vd_load(fit->weights + i);
        const vd gap = vd_sub(vd_load(fit->targets + i), vd_set(centre));
        squares = vd_fma(vd_mul(weight, gap), gap, squares);
        total = vd_add(total, weight);
    }
    return vd_total(squares) / vd_total(total);
}

/* Writes the row of results for one point. `result` comes filled with NaN, and stays so with no
 * neighbours. */
static void fit_smap(const fitter *fit, const ts_edm *model, const neighbourhood *near,
                     const double *point, double *result, const ts_stop *stop) {
    const i64 size = fit->unknowns;
    double *solution = result + 2;
    double *singular = solution + size;
    double greatest = 1;
    const i64 counted = weigh_neighbours(fit, model, near, &greatest);
    if (!counted) return;
    memset(fit->triangle, 0, (size_t)(size * (size + 1)) * sizeof(double));
    for (i64 first = 0; first < near->rows && !stop_requested(stop); first += FIT_BLOCK)
        fold_block(fit, load_block(fit, near, first));
    rotate_triangle(fit, stop);
    shortest_solution(fit, counted, solution, singular);
    for (i64 j = 0; j < size; j++) singular[j] = j < counted ? singular[j] * greatest : NAN;
    result[0] = solution[0];
    for (i64 j = 1; j < size; j++) result[0] += solution[j] * point[j - 1];
    result[1] = weighted_spread(fit, near->rows, result[0]);
}
