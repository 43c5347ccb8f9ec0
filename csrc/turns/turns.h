/* Tops and bottoms of a series, found in one pass that can be resumed. */
#ifndef TS_TURNS_H
#define TS_TURNS_H

#include "../base/common.h"

/* A bottom b is confirmed by a value above it and at least b * rise + step, and a top a by one
 * below it and at most a * fall - step. Unless they are 0, the quotient of that value and the
 * extreme must also reach `rise_quotient` or `fall_quotient`. */
typedef struct {
    double rise, fall, step;
    double least; /* lower values are refused */
    double rise_quotient, fall_quotient;
} ts_turn_rule;

typedef struct {
    double value;
    i64 at;
} ts_extreme;

/* `kind` is that of the next turn: 1 follows `high`, -1 `low`, and 0, before the first, both. */
typedef struct {
    i64 seen, kind;
    ts_extreme high, low;
} ts_scan;

/* Each array has room for one turn a value. */
typedef struct {
    i64 *index, *confirmed_at;
    double *value;
    i64 count;
} ts_turns;

typedef struct {
    const double *high, *low, *close;
    i64 count;
} ts_bars;

/* With a `window`, the rule's step counts in average true ranges over so many bars, of which
 * `count` have been seen. `close` is the last bar's, or NaN. */
typedef struct {
    i64 window, count;
    double mean, close;
} ts_true_range;

#define TS_TURNS_KERNELS(KERNEL) \
    KERNEL(i64, turns_scan, (const ts_turn_rule *, ts_scan *, const double *y, i64 n, ts_turns *)) \
    KERNEL(i64, bars_scan, (const ts_turn_rule *, ts_scan *, ts_true_range *, const ts_bars *, \
           ts_turns *))

#endif
