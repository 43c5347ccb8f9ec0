/* Exponential smoothing of a level, a slope and a season. */
#ifndef TS_SMOOTHING_H
#define TS_SMOOTHING_H

#include "../base/common.h"

/* A model is these numbers and then one for each slot of its season. The level, slope and slots
 * are those before the first observation. */
enum { TS_ALPHA, TS_BETA, TS_GAMMA, TS_PHI, TS_LEVEL, TS_SLOPE, TS_MULTIPLIES, TS_SLOTS };

/* Theta keeps half the slope of the whole series. It and TS_FLAT keep their season fixed. */
enum { TS_FLAT, TS_THETA, TS_DAMPED, TS_HOLT, TS_LAST_SEASON, TS_FORMS };

typedef struct {
    int form, multiplies;
    i64 season;
    double season_trust; /* below 1, the starting season is shrunk */
    double tolerance;    /* the relative fall in squared error at which the search ends */
} ts_smoothing;

#define TS_SMOOTHING_KERNELS(KERNEL) \
    KERNEL(int, smoothing_fit, (const double *y, i64 length, const ts_smoothing *, double *model, \
           const ts_stop *)) \
    KERNEL(int, smoothing_advance, (const double *y, i64 length, i64 season, double *model)) \
    KERNEL(int, smoothing_forecast, (const double *y, const double *model, i64 season, \
           double share, const i64 *origins, i64 count, i64 h, double *out))

#endif
