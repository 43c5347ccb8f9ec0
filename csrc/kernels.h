/* The table of kernels. kernels.c fills one for each instruction set, and dispatch.c picks one. */
#ifndef TS_KERNELS_H
#define TS_KERNELS_H

#include "search/neighbors.h"
#include "base/generators.h"
#include "nets/backprop.h"
#include "rollout/rollout.h"
#include "distributions/errors.h"
#include "linear/linear.h"
#include "smoothing/seasons.h"
#include "smoothing/smoothing.h"
#include "smoothing/ensemble.h"
#include "pretrained/quantile_net.h"
#include "ordinary/ordinary.h"
#include "renewal/renewal.h"
#include "anomalies/anomalies.h"
#include "regression/regression.h"
#include "radial/radial.h"
#include "causality/cross_map.h"
#include "turns/turns.h"
#include "search/edm.h"
#include "prophet/prophet.h"

/* Each header lists its kernels as KERNEL(result, name, (parameters)). One that returns int returns
 * a status: TS_OK, TS_NO_MEMORY or TS_STOPPED. */
#define TS_KERNELS(KERNEL)        \
    TS_NEIGHBORS_KERNELS(KERNEL)  \
    TS_GENERATORS_KERNELS(KERNEL) \
    TS_BACKPROP_KERNELS(KERNEL)   \
    TS_ROLLOUT_KERNELS(KERNEL)       \
    TS_ERRORS_KERNELS(KERNEL)  \
    TS_LINEAR_KERNELS(KERNEL)     \
    TS_SEASONS_KERNELS(KERNEL)    \
    TS_SMOOTHING_KERNELS(KERNEL)  \
    TS_ENSEMBLE_KERNELS(KERNEL)       \
    TS_QUANTILE_NET_KERNELS(KERNEL) \
    TS_ORDINARY_KERNELS(KERNEL) \
    TS_RENEWAL_KERNELS(KERNEL) \
    TS_ANOMALIES_KERNELS(KERNEL) \
    TS_REGRESSION_KERNELS(KERNEL) \
    TS_RADIAL_KERNELS(KERNEL) \
    TS_CROSS_MAP_KERNELS(KERNEL) \
    TS_TURNS_KERNELS(KERNEL)      \
    TS_EDM_KERNELS(KERNEL) \
    TS_PROPHET_KERNELS(KERNEL)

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
