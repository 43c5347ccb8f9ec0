#ifndef TS_GENERATORS_H
#define TS_GENERATORS_H

#include "common.h"

enum { TS_LORENZ, TS_CHUA };

#define TS_GENERATORS_KERNELS(KERNEL) \
    KERNEL(void, flow_orbit, (int system, double *state, double dt, i64 count, double *out)) \
    KERNEL(void, mackey_glass_orbit, (double *x, i64 lag, double dt, i64 count)) \
    KERNEL(void, logistic_orbit, (double *x, double rate, i64 count))

#endif
