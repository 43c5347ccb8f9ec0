/* Simplex projection and the S-map, by the conventions of pyEDM. edm.c describes the design. */
#ifndef TS_EDM_H
#define TS_EDM_H

#include "neighbors.h"

/* A library's columns are padded to a multiple of this, so that no vector loop has a tail. */
enum { TS_EDM_PADDING = 8 };

/* The index holds one point a row, from row 0, and one term a column, all with weight 1. */
typedef struct {
    const ts_index *index;
    const i64 *times; /* ascending; a point that is listed twice counts twice */
    const double *targets;
    i64 k, exclude; /* the k nearest of the points more than `exclude` away in time */
    int linear;     /* the S-map, or else simplex projection */
    double theta;
    int skip_gaps; /* the S-map leaves NaN targets out of its fit */
} ts_edm;

/* A row of results holds the prediction and its variance; for the S-map then also terms + 1
 * coefficients and terms + 1 singular values. What cannot be worked out is NaN. */
#define TS_EDM_KERNELS(KERNEL) \
    KERNEL(int, edm_neighbors, \
           (const ts_edm *, const double *points, const i64 *times, i64 count, \
            double *distances, i64 *rows, const ts_stop *)) \
    KERNEL(int, edm_project, \
           (const ts_edm *, const double *points, const i64 *times, i64 count, double *results, \
            const ts_stop *)) \
    KERNEL(int, edm_generate, \
           (const ts_edm *, double *series, i64 known, const i64 *lags, i64 start, i64 count, \
            double *results, const ts_stop *))

#endif
