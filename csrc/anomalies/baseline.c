/* What is usual for a series: a slow level and slope, and a table for each of two seasons.
 * It is additive Holt-Winters with fixed gains, in error-correction form. */
#pragma once
#include "anomalies.h"

#define FEWEST_START_PAIRS 8 /* of values some seasons apart, from which the first slope comes */
#define SHORTEST_LEVEL_MEMORY 16.0 /* rows; quicker changes are left to the errors' persistence */
#define LEAST_LONG_GAIN 0.125      /* so a slot remembers about eight cycles */
#define SHORT_GAIN 0.1

typedef struct {
    double level, slope;
    double *by_long_slot, *by_short_slot;
} baseline;

/* The slots between the two values of a pair at the start: whole long seasons. */
TS_INLINE i64 start_lag(const ts_stretch *stretch) {
    return round_up(FEWEST_START_PAIRS, stretch->long_season);
}

/* The slots from which a baseline starts. */
TS_INLINE i64 start_span(const ts_stretch *stretch) {
    return start_lag(stretch) + max_i64(stretch->short_season, FEWEST_START_PAIRS);
}

/* The median change per slot of `start`, which has start_span values, over start_lag slots. */
static double start_slope(const ts_stretch *stretch, const double *start, double *scratch) {
    const i64 lag = start_lag(stretch);
    i64 count = 0;
    for (i64 t = lag; t < start_span(stretch); t++)
        if (!isnan(start[t] - start[t - lag])) scratch[count++] = start[t] - start[t - lag];
    if (!count) return 0;
    qsort(scratch, (size_t)count, sizeof(double), compare_f64);
    return (scratch[(count - 1) / 2] + scratch[count / 2]) / 2 / (double)lag;
}

/* The baseline at the last slot of `start`, which has start_span values, some but not all NaN.
 * Writes how many of them fell in each slot of the long season to `counts`. */
static baseline baseline_start(const ts_stretch *stretch, const double *start, double *counts,
                               double *scratch, ts_arena *arena) {
    const i64 span = start_span(stretch);
    const i64 season = stretch->long_season;
    baseline base = {0, start_slope(stretch, start, scratch), NULL, NULL};
    base.by_long_slot = TAKE_ZEROS(arena, double, season + stretch->short_season);
    if (arena->failed) return base;
    base.by_short_slot = base.by_long_slot + season;
    memset(counts, 0, (size_t)season * sizeof(double));
    double total = 0;
    for (i64 t = 0; t < span; t++) {
        if (isnan(start[t])) continue;
        const double at_end = start[t] + base.slope * (double)(span - 1 - t);
        base.by_long_slot[t % season] += at_end;
        base.level += at_end;
        counts[t % season]++;
        total++;
    }
    base.level /= total;
    for (i64 slot = 0; slot < season; slot++)
        if (counts[slot] > 0)
            base.by_long_slot[slot] = base.by_long_slot[slot] / counts[slot] - base.level;
    return base;
}

/* Where a row lies in each season, and the share of its error that each part of a baseline takes.
 */
typedef struct {
    i64 long_slot, short_slot;
    double level_gain, long_gain, short_gain;
} seasonal_place;

/* The place of a row. `time` counts slots from the start, and `counts` the values so far in each
 * long slot. */
TS_INLINE seasonal_place seasonal_place_of(const ts_stretch *stretch, i64 time,
                                           const double *counts) {
    seasonal_place place = {time % stretch->long_season, time % stretch->short_season, 0, 0, 0};
    if (stretch->long_season > 1)
        place.long_gain = max_f64(1 / (counts[place.long_slot] + 1), LEAST_LONG_GAIN);
    if (counts[place.long_slot] == 0) return place; /* the error is all the season's */
    place.level_gain = 1 / max_f64((double)stretch->short_season, SHORTEST_LEVEL_MEMORY);
    if (stretch->long_season > stretch->short_season) place.short_gain = SHORT_GAIN;
    return place;
}

/* The usual value at a place in the seasons. */
TS_INLINE double baseline_at(const baseline *base, const seasonal_place *place) {
    return base->level + base->by_long_slot[place->long_slot] +
           base->by_short_slot[place->short_slot];
}

/* Moves the two tables' entries by their shares of an error. */
TS_INLINE void baseline_learn_seasons(baseline *base, const seasonal_place *place, double error) {
    base->by_long_slot[place->long_slot] += place->long_gain * error;
    base->by_short_slot[place->short_slot] += place->short_gain * error;
}

/* Moves the level and the slope by their shares of an error. The slope's is that of critical
 * damping. */
TS_INLINE void baseline_learn_level(baseline *base, const seasonal_place *place, double error) {
    base->level += place->level_gain * error;
    base->slope += place->level_gain * place->level_gain / 4 * error;
}
