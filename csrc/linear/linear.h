/* Linear models of a series' own lags, explanatory series and seasons. docs/bayesian.md derives
 * them. */
#ifndef TS_LINEAR_H
#define TS_LINEAR_H

#include "../base/common.h"

/* Term j of row t is values[t + offsets[j]]. Term 0 is all ones, the next `lag_count` are lags of
 * the series, and one more offset after the last term is the series itself.
 *
 * Each of the `nested` seasons divides the next. Their effects follow the terms among the
 * coefficients. Any other season enters as terms. */
typedef struct {
    double *values;
    const i64 *offsets, *nested;
    i64 terms, lag_count, levels;
} ts_design;

/* The rows to learn from. Their age counts blocks back from `end`. The series has 0 for a gap. */
typedef struct {
    const uint8_t *complete;
    i64 end, block;
    const i64 *groups; /* by term: the season whose precision it has, or -1 for a fixed prior */
    i64 seasons;       /* the nested ones are the last of them */
    const double *fixed_precisions; /* by term */
} ts_rows;

/* A joint Gaussian, kept in factors. The summed nested effect at slot p is its mean, less
 * loadings[:, p] times the terms' deviation, plus one innovation for each level, each scaled by
 * `kept` of the levels above it. */
typedef struct {
    double *mean, *variance;   /* by coefficient */
    double *covariance;        /* terms by terms */
    double *loadings;          /* terms by slots of the longest nested season */
    double *kept, *innovation; /* by nested effect */
    double *precisions;        /* by season */
    double noise, rows;        /* the noise precision, and the number of rows that it rests on */
    double rate, rate_a, rate_b;
    i64 sweeps;
    int converged;
} ts_posterior;

/* The number of slots of all the nested seasons. */
TS_INLINE i64 nested_effects(const ts_design *design) {
    i64 total = 0;
    for (i64 k = 0; k < design->levels; k++) total += design->nested[k];
    return total;
}

/* The length of the longest nested season, or 0. */
TS_INLINE i64 longest_season(const ts_design *design) {
    return design->levels ? design->nested[design->levels - 1] : 0;
}

#define TS_LINEAR_KERNELS(KERNEL) \
    KERNEL(int, variational_fit, (const ts_design *, const ts_rows *, double rate, \
           double tolerance, ts_posterior *, const ts_stop *)) \
    KERNEL(int, variational_holdout, (const ts_design *, const ts_rows *, const ts_posterior *, \
           double rate, const i64 *cuts, i64 count, double *error, const ts_stop *)) \
    KERNEL(int, linear_direct, (const ts_design *, const uint8_t *complete, const uint8_t *seen, \
           i64 end, i64 first_step, i64 steps, double *out, const ts_stop *)) \
    KERNEL(int, linear_radius, (const i64 *lags, const double *weights, i64 count, double least, \
           double *radius, const ts_stop *)) \
    KERNEL(int, linear_bridge, (const ts_design *, const double *mean, i64 first, i64 end, \
           const ts_stop *)) \
    KERNEL(int, linear_forecast, (const ts_design *, const double *mean, const i64 *origins, \
           i64 count, i64 h, double *out, const ts_stop *)) \
    KERNEL(int, linear_variance, (const ts_design *, const ts_posterior *, const i64 *origins, \
           i64 count, i64 h, double *out, const ts_stop *))

#endif
