/* Interval widths and the chance of a rise, from the errors of earlier forecasts. */
#ifndef TS_INTERVALS_H
#define TS_INTERVALS_H

#include "common.h"

/* Forecasts were made at the ascending `origins`, multiples of `stride`. Row r of `errors` holds
 * the sizes of their errors at `steps` steps, NaN where unknown. */
typedef struct {
    const double *errors;
    const i64 *origins;
    i64 count, steps;
    i64 stride, memory; /* of each step's known errors, those of the last `memory` origins count */
    double spread;      /* stands in for one error when there is none */
} ts_record;

typedef struct {
    const double *shares, *normal; /* each level as a fraction, and its normal quantile */
    i64 count;
} ts_levels;

#define TS_INTERVALS_KERNELS(KERNEL) \
    KERNEL(int, interval_widths, (const ts_record *, const ts_levels *, const i64 *origins, i64 \
           count, i64 h, const double *needed, double *widths, double *prob_up))

#endif
