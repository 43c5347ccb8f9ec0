/* All kernels as one unit, compiled once for each instruction set with TS_ISA naming it. */
#include "kernels.h"

/* A universal build compiles every set for both processors, and each half keeps its own. */
#if defined(TS_ISA_baseline) ||                                                                    \
    (defined(TS_ISA_neon) == (defined(__aarch64__) || defined(_M_ARM64)))
#include "base/simd.h"

#include "search/neighbors.c"
#include "base/generators.c"
#include "base/linalg.c"
#include "rollout/windows.c"
#include "rollout/analog.c"
#include "nets/backprop.c"
#include "rollout/net.c"
#include "distributions/errors.c"
#include "linear/linear.c"
#include "linear/variational.c"
#include "smoothing/seasons.c"
#include "smoothing/smoothing.c"
#include "smoothing/ensemble.c"
#include "pretrained/context.c"
#include "pretrained/examples.c"
#include "pretrained/quantile_net.c"
#include "ordinary/common.c"
#include "ordinary/outliers.c"
#include "ordinary/seasonal_ar.c"
#include "ordinary/nonlinearity.c"
#include "ordinary/sparse.c"
#include "renewal/renewal.c"
#include "anomalies/anomalies.c"
#include "regression/series.c"
#include "regression/dates.c"
#include "regression/shifts.c"
#include "regression/columns.c"
#include "regression/terms.c"
#include "regression/filter.c"
#include "regression/algebra.c"
#include "regression/spread.c"
#include "regression/work.c"
#include "regression/posterior.c"
#include "regression/screen.c"
#include "regression/passes.c"
#include "regression/beyond.c"
#include "regression/fit.c"
#include "regression/forecast.c"
#include "radial/strips.c"
#include "radial/solve.c"
#include "radial/filter.c"
#include "radial/paths.c"
#include "rollout/rollout.c"
#include "causality/cross_map.c"
#include "turns/turns.c"
#include "turns/bars.c"
#include "search/edm.c"
#include "prophet/waves.c"
#include "prophet/lasso.c"
#include "prophet/mode.c"
#include "prophet/bands.c"

#define TS_JOIN(a, b) a##b
#define TS_TABLE(isa) TS_JOIN(ts_kernels_, isa)
#define TS_QUOTE(text) #text
#define TS_NAME(isa) TS_QUOTE(isa)
#define TS_ENTRY(result, kernel, parameters) kernel,

const ts_kernels TS_TABLE(TS_ISA) = {TS_NAME(TS_ISA), TS_KERNELS(TS_ENTRY)};
#endif
