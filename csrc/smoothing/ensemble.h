/* Every form of smoothing, backtested and combined, for each series of a panel. */
#ifndef TS_ENSEMBLE_H
#define TS_ENSEMBLE_H

#include "smoothing.h"

/* Series i is values[offsets[i], offsets[i + 1]). Its models, one of TS_SLOTS + seasons[i] numbers
 * for each form, begin at model_offsets[i]. Errors and weights are by series and form. */
typedef struct {
    const double *values;
    const i64 *offsets, *seasons, *model_offsets;
} ts_ensembles;

#define TS_ENSEMBLE_KERNELS(KERNEL) \
    KERNEL(int, ensemble_fit, (const ts_ensembles *, i64 first, i64 end, double *models, \
           double *errors, double *weights, const ts_stop *)) \
    KERNEL(int, ensemble_forecast, (const ts_ensembles *, const double *models, \
           const double *weights, const i64 *series, const i64 *rows, i64 count, i64 h, \
           double *out))

#endif
