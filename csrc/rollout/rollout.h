/* Forecasts from many origins by models that map a window of the past to a later value. */
#ifndef TS_ROLLOUT_H
#define TS_ROLLOUT_H

#include "../nets/backprop.h"
#include "../radial/radial.h"
#include "../search/neighbors.h"

/* What queries are built from. `x` holds the explanatory series back to back, without gaps. */
typedef struct {
    const double *y;
    i64 length;
    const double *x;
    i64 x_columns, x_length;
} ts_history;

/* What examples are drawn from: y or its differences, then the explanatory series, gaps kept. */
typedef struct {
    const double *values, *levels;
    i64 length;
    i64 dim, delay, window;
    int difference, manhattan;
} ts_windows;

enum { TS_MEAN, TS_SIMPLEX, TS_LINEAR, TS_SMAP };

/* With upsampling the windows hold `upsample` values a step, each made from `reach` steps around.
 */
typedef struct {
    const ts_index *index;
    i64 k, upsample, reach;
    int local, gapless;
    double theta, ridge;
    i64 *sources; /* if given: by origin, step and neighbour, the places used, and their weights */
    double *source_weights;
} ts_analog;

enum { TS_ALL, TS_RECENT, TS_SIMILAR };

typedef struct {
    ts_training training;
    int select;
    i64 examples, nets;
    double weight_power;
    double contrast; /* if not 0, inputs are centred and stretched by it */
    uint64_t seed;
    i64 first_row; /* observations before y[0]; random draws are keyed by the true origin */
    const double *weights, *ranges; /* TS_ALL: by lead, the trained nets and their scaling */
} ts_net;

/* Exactly one of `analog`, `net` and `radial` is given. The parts are blended at every step. */
typedef struct {
    ts_windows windows;
    const ts_analog *analog;
    const ts_net *net;
    const ts_radial *radial;
    double share;
} ts_stepper;

#define TS_ROLLOUT_KERNELS(KERNEL) \
    KERNEL(int, net_train_whole, (const ts_windows *, const ts_net *, i64 origin, i64 lead, \
           i64 first_net, double *weights, double *ranges, const ts_stop *)) \
    KERNEL(int, rollout_forecast, (const ts_history *, const ts_stepper *, int parts, int direct, \
           const i64 *origins, i64 count, i64 h, double *out, const ts_stop *))

#endif
