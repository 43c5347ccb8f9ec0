/* A radial-basis net with a unit for each of some past windows. docs/chaos.md has the formulas. */
#ifndef TS_RADIAL_H
#define TS_RADIAL_H

#include "../base/common.h"

enum { TS_BLOCK_GRAIN = 24, TS_MOST_BLOCKS = 12 };

/* A point has `dim` values of y, newest first, and then `x_lags` of each explanatory series from
 * the target's own time back, each times its weight. `centres` has a point in each row. An answer
 * is held between `low` and `high`. `noise` is the variance of the observations, or 0. */
typedef struct {
    const double *centres, *alphas, *weights;
    i64 count, terms, dim, x_lags;
    double low, high, noise;
    double mean, spread; /* that standardise y, where it comes as a part of a blend */
} ts_radial;

/* `y` has gaps, and the explanatory series, which lie back to back, have none. */
typedef struct {
    const double *y, *x;
    i64 length, x_length;
} ts_radial_series;

/* The last `count` times `length` centres are left out, `length` at a time. For each block, the
 * kernel writes the alphas of all the centres, and the errors that they make of the block. */
typedef struct {
    i64 count, length;
    double *alphas, *errors;
} ts_left_out;

/* Paths from `lag`, 2 `lag` and 3 `lag` steps earlier go beside the forecast. As the mean square
 * of their distance from it, over `memory` steps, grows from `doubted` to `lost`, it fades to 0. */
typedef struct {
    i64 lag;
    double memory, doubted, lost;
} ts_fading;

#define TS_RADIAL_KERNELS(KERNEL) \
    KERNEL(int, radial_solve, (const double *centres, const double *targets, i64 count, i64 terms, \
           double *ridge, double *alphas, const ts_left_out *, const ts_stop *)) \
    KERNEL(int, radial_spread, (const double *points, i64 count, i64 terms, i64 kept, i64 wanted, \
           i64 *chosen, const ts_stop *)) \
    KERNEL(int, radial_paths, (const ts_radial *, const ts_radial_series *, const double *alphas, \
           const i64 *origins, i64 count, i64 h, double *out)) \
    KERNEL(int, radial_smooth, (const ts_radial *, const ts_radial_series *, double *out, \
           const ts_stop *)) \
    KERNEL(int, radial_forecast, (const ts_radial *, const ts_radial_series *, const ts_fading *, \
           const i64 *origins, i64 count, i64 h, double *out, const ts_stop *))

#endif
