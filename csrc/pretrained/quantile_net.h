/* A net that gives the quantiles of one step of any series. docs/auto.md describes it.
 *
 * Saved models hold weights for just these examples, so their meaning may never change.
 */
#ifndef TS_QUANTILE_NET_H
#define TS_QUANTILE_NET_H

#include "../base/common.h"

/* An example is TS_INPUTS numbers, and then TS_BASES moves away from a plain forecast, the anchor.
 * The net gives a gate for each move, an offset for each knot, and the logarithm of a spread. */
enum { TS_INPUTS = 128, TS_BASES = 48, TS_KNOTS = 15, TS_CLOCK_INPUTS = 12 };
enum { TS_EXAMPLE = TS_INPUTS + TS_BASES, TS_OUTPUTS = TS_BASES + TS_KNOTS + 1 };

/* By series: a season or 1, a longer one or 0, and for a net that knows the calendar the length of
 * a cycle, or 0, and the rows of it that had passed when the series began. */
enum { TS_SHORT, TS_LONG, TS_CYCLE, TS_PHASE, TS_PERIODS };

/* Origin o is row rows[o] of series[o]. */
typedef struct {
    const double *values, *periods;
    const i64 *offsets, *series, *rows;
    i64 count;
} ts_net_origins;

/* Each layer is a matrix by input and output, and then a row of biases. `depth` residual layers
 * follow the first, and `hidden` is a multiple of 32. */
typedef struct {
    float *weights;
    i64 hidden, depth;
} ts_quantile_net;

/* No example's gradient at the gates is longer than `clip`, nor at the spread twice that. */
typedef struct {
    const float *examples, *targets, *importance;
    i64 count;
    double clip;
} ts_net_lessons;

/* Adam with decoupled decay. `moments` holds two numbers for each weight. */
typedef struct {
    float *moments;
    const double *rates; /* one for each batch */
    i64 batch, steps_taken;
    double decay;
} ts_adam;

#define TS_QUANTILE_NET_KERNELS(KERNEL) \
    KERNEL(int, net_examples, (const ts_net_origins *, const i64 *steps, i64 step_count, \
           float *examples, float *targets, double *frames)) \
    KERNEL(int, net_quantiles, (const ts_quantile_net *, const ts_net_origins *, const i64 *steps, \
           i64 step_count, int in_integers, double *knots, const ts_stop *)) \
    KERNEL(int, net_gradient, (const ts_quantile_net *, const ts_net_lessons *, float *gradient, \
           double *loss)) \
    KERNEL(int, net_train, (const ts_quantile_net *, const ts_net_lessons *, const ts_adam *, \
           double *loss, const ts_stop *))

#endif
