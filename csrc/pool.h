/* Every form of smoothing, backtested and combined: for one series, or a panel in one call. */
#ifndef TS_POOL_H
#define TS_POOL_H

#include "intervals.h"
#include "smoothing.h"

/* Series i is values[offsets[i], offsets[i + 1]). A season of 0 is found from the values.
 * Intervals come from the errors of a pool that was fitted on the first `rehearsed[i]` values. */
typedef struct {
    const double *values;
    const i64 *offsets, *seasons, *rehearsed;
    i64 count;
} ts_panel;

#define TS_POOL_KERNELS(KERNEL) \
    KERNEL(int, pool_fit, (const double *y, i64 length, i64 season, double *models, \
           double *errors, double *shares, const ts_stop *)) \
    KERNEL(int, pool_panel, (const ts_panel *, i64 h, const ts_levels *, double *means, \
           double *widths, const ts_stop *))

#endif
