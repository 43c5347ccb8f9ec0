/* Prophet's model (Taylor and Letham 2018, "Forecasting at scale"), on scaled times and values:
 *
 *     y = trend * (1 + multiplicative terms) + additive terms + N(0, sigma)
 *
 * The trend is a function of the broken line, whose slope changes by delta[j] at knots[j]:
 *
 *     linear     k t + m + sum_j delta[j] max(t - knots[j], 0)
 *     logistic   capacity * sigmoid(k (t - m) + the same sum)
 *     flat       m
 */
#ifndef TS_PROPHET_H
#define TS_PROPHET_H

#include "../base/common.h"

enum { TS_LINEAR_GROWTH, TS_LOGISTIC_GROWTH, TS_FLAT_GROWTH };

/* A history and its priors. The coefficients that go with it are k, m, a beta for each feature and
 * a delta for each knot, in that order. */
typedef struct {
    int growth;
    i64 rows, feature_count, knot_count;
    const double *t;                  /* (rows), ascending */
    const double *y;                  /* (rows) */
    const double *capacity;           /* (rows), read for logistic growth alone */
    const double *features;           /* (rows, feature_count) */
    const double *prior_scales;       /* (feature_count): each beta's standard deviation */
    const uint8_t *is_multiplicative; /* (feature_count) */
    const double *knots;              /* (knot_count), ascending */
    double change_scale;              /* the scale of each delta's Laplace prior */
} ts_prophet_history;

enum { TS_DRIFT_QUANTILES = 64 };

/* How far the broken line may drift after the history. With c changes of slope expected by a time
 * `ahead`, the drift is change_size * ahead * sqrt(1 + 2 c / 3) times a variable whose quantiles
 * are in the table's row (log2(c) - first_octave) * rows_per_octave. */
typedef struct {
    const double *quantiles; /* (rows, TS_DRIFT_QUANTILES) */
    const double *scores;    /* (TS_DRIFT_QUANTILES): their normal scores, evenly spaced about 0 */
    i64 rows;
    double first_octave, rows_per_octave;
} ts_drift_table;

/* The times after a history at which a band is wanted. */
typedef struct {
    int growth;
    const double *ahead;    /* t - 1, which is positive */
    const double *line;     /* the broken line */
    const double *capacity; /* read for logistic growth alone */
    const double *gain;     /* 1 + the multiplicative terms */
    double change_rate;     /* changes of slope in a unit of t */
    double change_size;     /* their Laplace scale */
    double sigma;
    double score; /* the normal score of the band's upper end, at least 0 */
} ts_prophet_future;

#define TS_PROPHET_KERNELS(KERNEL) \
    KERNEL(void, prophet_waves, (const double *days, i64 rows, double period, i64 order, \
           double *out, i64 pitch)) \
    KERNEL(int, prophet_mode, (const ts_prophet_history *, double *coefficients, double *sigma, \
           double *log_posterior, const ts_stop *)) \
    KERNEL(void, prophet_bands, (const ts_prophet_future *, const ts_drift_table *, i64 rows, \
           double *out))

#endif
