/* When a model that keeps up with its updates is fitted afresh. docs/auto.md gives the rule. */
#ifndef TS_RENEWAL_H
#define TS_RENEWAL_H

#include "../base/common.h"

/* Series end to end, each with `first_row` earlier rows that are not given. By series: the rows
 * that it had at its first fit, and the season across which its jumps are measured. */
typedef struct {
    const double *values;
    const i64 *offsets, *first_fits, *seasons;
    i64 first_row;
} ts_renewals;

/* For `count` origins, given by series and ascending row, writes how many rows their fits learn
 * from. */
#define TS_RENEWAL_KERNELS(KERNEL) \
    KERNEL(int, renewal_rows, (const ts_renewals *, const i64 *series, const i64 *rows, i64 count, \
           i64 *fit_rows))

#endif
