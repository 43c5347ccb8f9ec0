/* All kernels as one unit, compiled once for each instruction set with TS_ISA naming it. */
#include "kernels.h"

/* A universal build compiles every set for both processors, and each half keeps its own. */
#if defined(TS_ISA_baseline) ||                                                                    \
    (defined(TS_ISA_neon) == (defined(__aarch64__) || defined(_M_ARM64)))
#include "simd.h"

#include "neighbors.c"
#include "generators.c"
#include "linalg.c"
#include "windows.c"
#include "analog.c"
#include "backprop.c"
#include "net.c"
#include "roll.c"
#include "intervals.c"
#include "linear.c"
#include "variational.c"
#include "seasons.c"
#include "smoothing.c"
#include "pool.c"
#include "turns.c"
#include "edm.c"

#define TS_JOIN(a, b) a##b
#define TS_TABLE(isa) TS_JOIN(ts_kernels_, isa)
#define TS_QUOTE(text) #text
#define TS_NAME(isa) TS_QUOTE(isa)
#define TS_ENTRY(result, kernel, parameters) kernel,

const ts_kernels TS_TABLE(TS_ISA) = {TS_NAME(TS_ISA), TS_KERNELS(TS_ENTRY)};
#endif
