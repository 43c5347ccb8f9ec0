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

#endif
