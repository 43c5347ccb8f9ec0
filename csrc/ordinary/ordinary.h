/* What ordinary data need: outliers, a seasonal autoregression, and quantiles of sparse demand.
 * docs/auto.md gives the formulas. Each kernel does the series [first, end) of a panel. */
#ifndef TS_ORDINARY_H
#define TS_ORDINARY_H

#include "../base/common.h"

/* `seasons` has two for each series: a short one or 1, and a longer one or 0. */
typedef struct {
    const double *values, *seasons;
    const i64 *offsets;
    i64 first, end;
} ts_panel;

/* Values are compared as log(y + offset), or as they are where the offset is infinite. Below the
 * usual such logarithm, the limit holds for the values themselves. The crowd counts the latest
 * outliers. */
enum { TS_SCREEN_OFFSET, TS_SCREEN_LIMIT, TS_SCREEN_USUAL, TS_SCREEN_CROWD, TS_SCREEN };

/* A seasonal autoregression is these numbers, and then one for each slot of its season. A term of
 * a negative length is the mean of so many of the latest values. */
enum { TS_MOST_TERMS = 20 };
enum {
    TS_AR_POWER, TS_AR_UNIT, TS_AR_CENTRE, TS_AR_VARIANCE, TS_AR_LOW, TS_AR_HIGH, TS_AR_INTERCEPT,
    TS_AR_TERMS, TS_AR_LENGTHS, TS_AR_WEIGHTS = TS_AR_LENGTHS + TS_MOST_TERMS,
    TS_AR_SLOTS = TS_AR_WEIGHTS + TS_MOST_TERMS
};

#define TS_ORDINARY_KERNELS(KERNEL) \
    KERNEL(int, outliers_find, (const ts_panel *, double *screens, uint8_t *flags)) \
    KERNEL(int, outliers_follow, (const ts_panel *, double *screens, const i64 *starts, \
           uint8_t *flags)) \
    KERNEL(int, seasonal_ar_fit, (const ts_panel *, const i64 *model_offsets, double *models)) \
    KERNEL(int, seasonal_ar_forecast, (const ts_panel *, const i64 *model_offsets, \
           const double *models, const i64 *series, const i64 *rows, i64 count, i64 h, double *out)) \
    KERNEL(int, discounted_quantiles, (const ts_panel *, const double *memories, const i64 *series, \
           const i64 *rows, i64 origins, const double *shares, i64 count, double *out)) \
    KERNEL(int, nonlinearity, (const ts_panel *, double *results))

#endif
