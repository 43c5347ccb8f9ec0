/* The scan for turning points on bars, with a threshold that may follow the average true range. */
#pragma once
#include "turns.c"

/* Adds a bar to Wilder's average true range, which starts as the plain mean of the first ranges. */
TS_INLINE void add_true_range(ts_true_range *range, double high, double low) {
    const double size = max_f64(range->close, high) - min_f64(range->close, low);
    range->count += range->count < range->window;
    range->mean += (size - range->mean) / (double)range->count;
}

/* A bar that sets a new extreme does not also confirm it, since the order of its high and its low
 * is not known. Nor does one that would confirm both a first top and a first bottom. Returns n, or
 * the place of the first refused bar. */
static i64 bars_scan(const ts_turn_rule *given, ts_scan *scan, ts_true_range *range,
                     const ts_bars *bars, ts_turns *turns) {
    ts_turn_rule rule = *given;
    for (i64 i = 0; i < bars->count; i++) {
        const double high = bars->high[i];
        const double low = bars->low[i];
        const double close = bars->close[i];
        if (refused(given, low, high) || refused(given, close, close) || high < low) return i;
        if (isnan(high) || isnan(low)) continue;
        if (range->window)
            rule.step = range->count < range->window ? INFINITY : given->step * range->mean;
        const int higher = high >= scan->high.value;
        const int lower = low <= scan->low.value;
        const int top = scan->kind >= 0 && !higher &&
                        leg_ends(&rule, leg_from(&rule, 1, scan->high.value, 0), low);
        const int bottom = scan->kind <= 0 && !lower &&
                           leg_ends(&rule, leg_from(&rule, -1, scan->low.value, 0), high);
        if (top != bottom) {
            const ts_extreme turn = top ? scan->high : scan->low;
            turns->index[turns->count] = turn.at;
            turns->value[turns->count] = turn.value;
            turns->confirmed_at[turns->count++] = scan->seen + i;
            scan->kind = top ? -1 : 1;
        }
        if (scan->kind >= 0 && (higher || top != bottom))
            scan->high = (ts_extreme){high, scan->seen + i};
        if (scan->kind <= 0 && (lower || top != bottom))
            scan->low = (ts_extreme){low, scan->seen + i};
        if (range->window) add_true_range(range, high, low);
        range->close = close;
    }
    scan->seen += bars->count;
    if (scan->kind) scan->high = scan->low = scan->kind > 0 ? scan->high : scan->low;
    return bars->count;
}
