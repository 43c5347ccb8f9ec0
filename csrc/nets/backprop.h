/* Backpropagation with momentum for nets of one logistic hidden layer and a logistic output. */
#ifndef TS_BACKPROP_H
#define TS_BACKPROP_H

#include "../base/common.h"

/* A net's weights: for each hidden unit its inputs' and then its bias; then the same for the
 * output. With no hidden unit there is only the output's row, over the inputs. */
typedef struct {
    i64 inputs, hidden, max_epochs;
    double rate, momentum, tolerance;
} ts_training;

/* The number of weights in one net. */
TS_INLINE i64 weight_count(const ts_training *shape) {
    return shape->hidden ? shape->hidden * (shape->inputs + 2) + 1 : shape->inputs + 1;
}

/* Net i learns from set i / sharing. A set has room for `capacity` rows of inputs and a target. */
typedef struct {
    const double *examples;
    const i64 *counts;
    i64 capacity, nets, sharing;
    double *weights; /* the starting weights, and then the trained ones */
    i64 *epochs;     /* how many each net took */
} ts_lessons;

#define TS_BACKPROP_KERNELS(KERNEL) \
    KERNEL(int, backprop_train, (const ts_training *, const ts_lessons *, const ts_stop *)) \
    KERNEL(int, backprop_predict, (const ts_training *, const double *weights, const double \
           *rows, i64 count, double *out))

#endif
