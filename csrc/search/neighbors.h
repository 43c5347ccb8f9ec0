/* Exact nearest neighbours among the windows of a series. neighbors.c describes the design. */
#ifndef TS_NEIGHBORS_H
#define TS_NEIGHBORS_H

#include "../base/common.h"

/* Term j of point s is values[s + offsets[j]], for s in [first, end). */
typedef struct {
    const double *values; /* `columns` series of `length` values, back to back */
    i64 columns, length;
    const i64 *offsets;
    const double *weights;
    i64 terms;
    int manhattan;
    const uint8_t *usable; /* by point; 0 where it holds a NaN. An index needs it; else NULL */
    i64 first, end;
} ts_library;

/* Candidates are the usable points of [first, end) outside [skip_first, skip_end). */
typedef struct {
    const double *point;
    i64 first, end, skip_first, skip_end;
    const double *needed; /* if given, candidate s is skipped where needed[s] is NaN */
} ts_query;

enum { TS_AUTO, TS_EXACT, TS_SCAN, TS_RECURRENCE, TS_TREE };

/* What an index will be asked, so that it can pick the cheapest method. */
typedef struct {
    i64 queries, k, exclude;
    int consecutive; /* the queries are consecutive points of the library's own series */
    int method;
} ts_workload;

typedef struct ts_index ts_index;

/* Queries named by their place in the library's series, or else given as rows of `points`. */
typedef struct {
    const i64 *places;
    const double *points;
    i64 count, k;
    i64 exclude; /* negative: a place may be its own neighbour */
    int causal;
    double *distances;
    i64 *indices;
} ts_search;

/* Lines through the neighbours of `count` queries, for h steps each.
 *
 * y, points: (rows) and (rows, dim), the series and the library point of each of its rows.
 * queries, neighbors: (count, dim) and (count, k). A neighbour is a row, or -1 for none.
 * first_leads, ends: (count). Step s follows a neighbour by its first lead + s rows, and is known
 *     only before its end.
 * ridge: a share of the neighbours' mean squared distance from the query. */
typedef struct {
    const double *y, *points, *queries;
    const i64 *neighbors, *first_leads, *ends;
    i64 count, k, dim, h;
    double ridge;
} ts_local_lines;

#define TS_NEIGHBORS_KERNELS(KERNEL) \
    KERNEL(int, local_lines, (const ts_local_lines *, double *out)) \
    KERNEL(ts_index *, index_create, (const ts_library *, const ts_workload *, i64 *parts)) \
    KERNEL(void, index_grow, (ts_index *, i64 part)) \
    KERNEL(int, index_settle, (ts_index *, int *method, double *cycles)) \
    KERNEL(void, index_free, (ts_index *)) \
    KERNEL(int, neighbors_search, (const ts_index *, const ts_search *, const ts_stop *))

#endif
