/* The scan for turning points.
 *
 * A block's minimum and maximum tell whether it holds a refused value, and whether it could
 * confirm a turn. Most blocks cannot, and are passed over. The others are walked value by value,
 * with no branch on a new extreme: those come at random, and are what makes a plain loop slow.
 * A falling leg is a rising one of the negated values. NaN fails every comparison, so it is a gap.
 */
#pragma once
#include "turns.h"
#include "../base/simd.h"
#include <float.h>

enum { TURN_BLOCK = 32, TURN_PREFETCH = 512 };

/* A leg under way, with values multiplied by `sign`. Its peak lies at `at`, or in the block that
 * ends there: the exact place is looked up only when it is needed. */
typedef struct {
    double sign, factor, peak;
    i64 at;
} turn_leg;

/* A rising leg for `sign` 1, or a falling one for -1, whose extreme so far is `value` at row `at`.
 */
TS_INLINE turn_leg leg_from(const ts_turn_rule *rule, double sign, double value, i64 at) {
    return (turn_leg){sign, sign > 0 ? rule->fall : rule->rise, sign * value, at};
}

/* The leg's extreme and its exact row. `at` counts from y[0]; a peak before that was located by an
 * earlier call. */
TS_INLINE ts_extreme leg_extreme(turn_leg leg, const double *y, i64 seen) {
    while (leg.at > 0 && leg.sign * y[leg.at] != leg.peak) leg.at--;
    return (ts_extreme){leg.sign * leg.peak, seen + leg.at};
}

/* Whether a value, multiplied by the leg's sign, lies far enough below its peak to end it. */
TS_INLINE int leg_may_end(const ts_turn_rule *rule, turn_leg leg, double lowest) {
    return lowest <= leg.peak * leg.factor - rule->step && lowest < leg.peak;
}

/* Whether a value confirms the leg's peak as a turn. */
TS_INLINE int leg_ends(const ts_turn_rule *rule, turn_leg leg, double value) {
    if (!leg_may_end(rule, leg, leg.sign * value)) return 0;
    const double quotient = leg.sign > 0 ? rule->fall_quotient : rule->rise_quotient;
    return quotient == 0 || value / leg.peak <= leg.sign * quotient;
}

/* The leg with its peak raised to `highest` at row `at`, if that is no lower. It has no branch. */
TS_INLINE turn_leg leg_raised(turn_leg leg, double highest, i64 at) {
    leg.at += (at - leg.at) & -(i64)(highest >= leg.peak);
    leg.peak = max_f64(highest, leg.peak);
    return leg;
}

/* Writes the lowest and the highest of up to TURN_BLOCK values. With only gaps, low > high. */
TS_INLINE void block_range(const double *y, i64 count, double *low, double *high) {
    if (count < TURN_BLOCK) {
        *low = INFINITY;
        *high = -INFINITY;
        for (i64 i = 0; i < count; i++) {
            *low = min_f64(y[i], *low);
            *high = max_f64(y[i], *high);
        }
        return;
    }
    vd lows[2] = {vd_set(INFINITY), vd_set(INFINITY)};
    vd highs[2] = {vd_set(-INFINITY), vd_set(-INFINITY)};
    TS_UNROLLED_FOR (int i = 0; i < TURN_BLOCK / VD; i++) {
        const vd values = vd_load(y + i * VD);
        lows[i % 2] = vd_min(values, lows[i % 2]);
        highs[i % 2] = vd_max(values, highs[i % 2]);
    }
    *low = vd_lowest(vd_min(lows[0], lows[1]));
    *high = vd_highest(vd_max(highs[0], highs[1]));
}

/* Whether values from `low` to `high` hold one that is too low for the rule, or infinite. */
TS_INLINE int refused(const ts_turn_rule *rule, double low, double high) {
    return low < rule->least || high > DBL_MAX;
}

/* Records the leg's peak as a turn that y[i] confirms, and returns the leg that follows. */
TS_INLINE turn_leg leg_turned(const ts_turn_rule *rule, turn_leg leg, const double *y, i64 i,
                              i64 seen, ts_turns *turns) {
    const ts_extreme turn = leg_extreme(leg, y, seen);
    turns->index[turns->count] = turn.at;
    turns->value[turns->count] = turn.value;
    turns->confirmed_at[turns->count++] = seen + i;
    return leg_from(rule, -leg.sign, y[i], i);
}

/* Follows both extremes up to the value that confirms one of them or is refused, and returns its
 * place, or n. The scan's kind is then that of the confirmed extreme. */
static i64 scan_to_first_turn(const ts_turn_rule *rule, ts_scan *scan, const double *y, i64 n) {
    turn_leg up = leg_from(rule, 1, scan->high.value, scan->high.at - scan->seen);
    turn_leg down = leg_from(rule, -1, scan->low.value, scan->low.at - scan->seen);
    i64 i = 0;
    while (i < n) {
        const i64 end = min_i64(i + TURN_BLOCK, n);
        double low, high;
        block_range(y + i, end - i, &low, &high);
        if (low > high) { /* nothing but gaps, which must not pass for an extreme */
            i = end;
            continue;
        }
        const turn_leg up_past = leg_raised(up, high, end - 1);
        const turn_leg down_past = leg_raised(down, -low, end - 1);
        if (!refused(rule, low, high) && !leg_may_end(rule, up_past, low) &&
            !leg_may_end(rule, down_past, -high)) {
            up = up_past;
            down = down_past;
            i = end;
            continue;
        }
        for (; i < end && !refused(rule, y[i], y[i]); i++) {
            scan->kind = leg_ends(rule, up, y[i]) ? 1 : -leg_ends(rule, down, y[i]);
            if (scan->kind) break;
            up = leg_raised(up, y[i], i);
            down = leg_raised(down, -y[i], i);
        }
        if (i < end) break;
    }
    scan->high = leg_extreme(up, y, scan->seen);
    scan->low = leg_extreme(down, y, scan->seen);
    return i;
}

/* Scans `y`, of shape (n), and appends the turns that it confirms. Returns n, or the place of the
 * first refused value, after which the scan is of no use. */
static i64 turns_scan(const ts_turn_rule *given, ts_scan *scan, const double *y, i64 n,
                      ts_turns *written) {
    /* Copies, which the stores of turns cannot alias. */
    const ts_turn_rule rule = *given;
    const i64 seen = scan->seen;
    ts_turns turns = *written;

    i64 i = scan->kind ? 0 : scan_to_first_turn(given, scan, y, n);
    scan->seen += n;
    if (!scan->kind) return i;
    ts_extreme start = scan->kind > 0 ? scan->high : scan->low;
    turn_leg leg = leg_from(&rule, (double)scan->kind, start.value, start.at - seen);
    while (i < n) {
        const i64 end = min_i64(i + TURN_BLOCK, n);
        if (end + TURN_PREFETCH <= n)
            prefetch_range(y + i + TURN_PREFETCH, y + end + TURN_PREFETCH);
        double low, high;
        block_range(y + i, end - i, &low, &high);
        if (refused(&rule, low, high)) {
            while (!refused(&rule, y[i], y[i])) i++;
            return i;
        }
        const turn_leg past = leg_raised(leg, leg.sign > 0 ? high : -low, end - 1);
        if (!leg_may_end(&rule, past, leg.sign > 0 ? low : -high)) {
            leg = past;
            i = end;
            continue;
        }
        for (; i < end; i++) {
            if (leg_ends(&rule, leg, y[i])) leg = leg_turned(&rule, leg, y, i, seen, &turns);
            else leg = leg_raised(leg, leg.sign * y[i], i);
        }
    }
    scan->kind = (i64)leg.sign;
    scan->high = scan->low = leg_extreme(leg, y, seen);
    written->count = turns.count;
    return n;
}
