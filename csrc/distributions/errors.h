/* Quantiles of a forecast's error, and the chance that it exceeds a value, from earlier errors. */
#ifndef TS_ERRORS_H
#define TS_ERRORS_H

#include "../base/common.h"

/* Forecasts were made at the ascending `origins`. Row s of `errors` holds their signed errors s + 1
 * steps ahead, NaN where unknown. */
typedef struct {
    const double *errors;
    const i64 *origins;
    i64 count, steps;
    i64 memory;      /* no window holds more errors than this */
    double evidence; /* the sign test's score at which the median leaves 0; below 0, no skew */
    double dof;      /* above 0, the errors only lend their shape to Student's t: see `kept` */
} ts_error_record;

/* The ascending origins that are asked about. Each knows the errors of its own series, which begins
 * at `starts`, over the last `spans` rows. `gaps` counts the missing values just before it, and
 * `spreads` stands in for one error when there is none. With a `dof`, `kept` is by origin and step
 * the share of the one-step errors' shape that lasts. */
typedef struct {
    const i64 *origins, *starts, *spans, *gaps;
    const double *spreads, *kept;
    i64 count, h;
} ts_error_queries;

/* Probabilities and their normal scores: `count` rows, of h each if `by_step` and else of one. */
typedef struct {
    const double *scores;
    i64 count;
    int by_step;
} ts_scores;

#define TS_ERRORS_KERNELS(KERNEL) \
    KERNEL(int, error_quantiles, (const ts_error_record *, const ts_error_queries *, \
           const ts_scores *, double *quantiles, const double *thresholds, double *chances)) \
    KERNEL(void, error_growth, (const double *forecasts, i64 count, i64 h, const double *floors, \
           const double *powers, double *out))

#endif
