/* Judges each value of a series from the rows before it. docs/anomalies.md gives the method. */
#ifndef TS_ANOMALIES_H
#define TS_ANOMALIES_H

#include "../base/common.h"

/* The filter runs over the rows [first, end), and writes its verdicts from `judged_from` on.
 * `long_season` is a multiple of `short_season`; both are 1 if there is none. A run of flags that
 * lasts `patience` rows is taken for a new level. */
typedef struct {
    i64 first, judged_from, end, short_season, long_season, patience;
} ts_stretch;

/* `values` and `slots` have `rows` entries, and `columns` has that many for each column. A slot
 * counts a row's time, so that a season is a fixed number of slots. A row with NaN in the values or
 * in a column is a gap.
 *
 * The limits are two-sided standard normal points: `limit` is that of the interval, and a value
 * beyond `aside_limit` is set aside, so that nothing is learned from it. */
typedef struct {
    const double *values, *columns;
    const i64 *slots;
    i64 rows, column_count;
    double limit, aside_limit;
} ts_watched;

enum { TS_EXPECTED, TS_LOWER, TS_UPPER, TS_TAIL, TS_VERDICT };

/* Writes `verdicts`, of shape (rows, TS_VERDICT), at the rows of `count` stretches that can be
 * judged, and leaves the other rows alone. */
#define TS_ANOMALIES_KERNELS(KERNEL)                                                               \
    KERNEL(int, anomalies_judge,                                                                   \
           (const ts_watched *, const ts_stretch *, i64 count, double *verdicts, const ts_stop *))

#endif
