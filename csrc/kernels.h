/* The table of kernels. kernels.c fills one for each instruction set, and dispatch.c picks one. */
#ifndef TS_KERNELS_H
#define TS_KERNELS_H

#include "neighbors.h"
#include "generators.h"
#include "backprop.h"
#include "roll.h"
#include "intervals.h"

/* A kernel that returns int returns a status: TS_OK, TS_NO_MEMORY or TS_STOPPED. */
#define TS_KERNELS(KERNEL) \
    KERNEL(ts_index *, index_create, (const ts_library *, const ts_workload *, i64 *parts)) \
    KERNEL(void, index_grow, (ts_index *, i64 part)) \
    KERNEL(int, index_settle, (ts_index *, int *method, double *cycles)) \
    KERNEL(void, index_free, (ts_index *)) \
    KERNEL(int, neighbors_search, (const ts_index *, const ts_search *, const ts_stop *)) \
    KERNEL(void, flow_orbit, (int system, double *state, double dt, i64 count, double *out)) \
    KERNEL(void, mackey_glass_orbit, (double *x, i64 lag, double dt, i64 count)) \
    KERNEL(void, logistic_orbit, (double *x, double rate, i64 count)) \
    KERNEL(int, backprop_train, (const ts_training *, const ts_lessons *, const ts_stop *)) \
    KERNEL(int, backprop_predict, (const ts_training *, const double *weights, const double *rows, i64 count, double *out)) \
    KERNEL(int, net_train_whole, (const ts_windows *, const ts_net *, i64 origin, i64 lead, i64 first_net, double *weights, double *ranges, const ts_stop *)) \
    KERNEL(int, roll_forecast, (const ts_history *, const ts_part *, int parts, int direct, const i64 *origins, i64 count, i64 h, double *out, const ts_stop *)) \
    KERNEL(int, interval_widths, (const ts_record *, const ts_levels *, const i64 *origins, i64 count, i64 h, const double *needed, double *widths, double *prob_up)) \
    /* end of the table */

typedef struct {
    const char *name;
#define TS_MEMBER(result, kernel, parameters) result(*kernel) parameters;
    TS_KERNELS(TS_MEMBER)
#undef TS_MEMBER
} ts_kernels;

/* The i-th table that this machine can run, slowest first, or NULL past the last. */
const ts_kernels *ts_available(int i);

extern const ts_kernels *ts_active;

#endif
