/* Estimates of causes from an effect's nearest neighbours. docs/causality.md has the formulas. */
#ifndef TS_CROSS_MAP_H
#define TS_CROSS_MAP_H

#include "../base/common.h"

enum { TS_CAUSES_A_TILE = 16, TS_LIBRARIES_A_WORD = 64 };

/* For each of `count` rows: its k neighbours' rows, or -1, and their ascending distances. */
typedef struct {
    const i64 *rows, *neighbours;
    const double *distances;
    i64 count, k;
} ts_neighbour_table;

/* `points` has a row of `count` for each of its `terms`. Bit b of members[w * count + i] says that
 * point i is in library 64 w + b. Points at most `exclude` apart in time are no neighbours. */
typedef struct {
    const double *points, *values;
    const i64 *times;
    const uint64_t *members;
    i64 count, terms, libraries, k, exclude;
} ts_libraries;

#define TS_CROSS_MAP_KERNELS(KERNEL) \
    KERNEL(int, cross_skills, (const ts_neighbour_table *, const double *tiles, i64 tile_count, \
           i64 length, double *skills, const ts_stop *)) \
    KERNEL(int, cross_estimates, (const ts_libraries *, const i64 *queries, i64 count, \
           double *estimates, const ts_stop *))

#endif
