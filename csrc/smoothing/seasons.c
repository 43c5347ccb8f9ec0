/* Finds a series' seasons from its values. Each length is tried by an analysis of variance of its
 * slots. The trend and the correlation at lag one are removed first, so that a random walk shows
 * no season. */
#pragma once
#include "seasons.h"

#include "../base/linalg.c"
#include "../base/statistics.h"

#define SEASON_SIGNIFICANCE 4.0 /* in standard normal units; hundreds of lengths are tried */
#define SEASON_LEAST_SHARE 0.02 /* of the variance, which a season has to explain */
#define UNRELATED_SHARE 0.1     /* asked of a second season that does not nest with the first */
#define DIVISOR_SHARE 0.6       /* of what a length explains, for a divisor to be taken instead */
#define LEAST_AGREEMENT 0.4     /* between the slots of the series' two halves */

enum { FOLDED_AT_ONCE = 4 * VD };

/* `residuals` and `present` are by row from the second on, since the first has none before it. Both
 * are 0 in a gap, and for FOLDED_AT_ONCE rows past the end. `sums` and `counts` are by slot. */
typedef struct {
    double *residuals, *present, *sums, *counts;
    i64 length;
    double squares, count; /* of the residuals */
} season_search;

typedef struct {
    double explained, ratio, significance; /* a sum of squares, the F ratio, its normal score */
} season_test;

/* Takes room for a search of up to `length` values, for seasons up to `longest`. */
static season_search take_season_search(i64 length, i64 longest, ts_arena *arena) {
    season_search search = {0};
    search.residuals = TAKE(arena, double, length + FOLDED_AT_ONCE);
    search.present = TAKE(arena, double, length + FOLDED_AT_ONCE);
    search.sums = TAKE(arena, double, longest + FOLDED_AT_ONCE);
    search.counts = TAKE(arena, double, longest + FOLDED_AT_ONCE);
    return search;
}

/* The correlation of neighbouring values about zero, or 0 if it is negative. */
static double persistence_of(const double *values, i64 length) {
    double products = 0;
    double squares = 0;
    for (i64 t = 1; t < length; t++) {
        if (isnan(values[t] + values[t - 1])) continue;
        products += values[t] * values[t - 1];
        squares += values[t] * values[t] + values[t - 1] * values[t - 1];
    }
    return squares > 0 ? max_f64(2 * products / squares, 0) : 0;
}

/* Fills the search with what a line and the previous value leave of each value. */
static void start_season_search(season_search *search, const double *y, i64 length) {
    double *residuals = search->residuals;
    double *present = search->present;
    const double unit = largest_size(y, length);
    for (i64 t = 0; t < length; t++) residuals[t] = y[t] / unit;
    const straight_line line = fit_line(residuals, length);
    for (i64 t = 0; t < length; t++) residuals[t] -= line.start + line.slope * (double)t;
    const double persistence = persistence_of(residuals, length);
    const i64 rows = max_i64(length - 1, 0);
    for (i64 t = 0; t < rows; t++) {
        const double residual = residuals[t + 1] - persistence * residuals[t];
        present[t] = isnan(residual) ? 0 : 1;
        residuals[t] = isnan(residual) ? 0 : residual;
    }
    clear(residuals + rows, FOLDED_AT_ONCE);
    clear(present + rows, FOLDED_AT_ONCE);
    search->length = rows;
    search->count = sum_of(present, rows);
    add_scaled(residuals, -sum_of(residuals, rows) / max_f64(search->count, 1), present, rows);
    search->squares = dot(residuals, residuals, rows);
}

/* Writes the sum of the values in each slot, and spoils up to FOLDED_AT_ONCE sums after those. */
TS_INLINE void sum_by_slot(const double *values, i64 length, i64 period, double *sums) {
    for (i64 slot = 0; slot < period; slot += FOLDED_AT_ONCE) {
        vd totals[4] = {vd_set(0), vd_set(0), vd_set(0), vd_set(0)};
        for (i64 t = slot; t < length; t += period)
            TS_UNROLLED_FOR (int v = 0; v < 4; v++)
                totals[v] = vd_add(totals[v], vd_load(values + t + v * VD));
        TS_UNROLLED_FOR (int v = 0; v < 4; v++) vd_store(sums + slot + v * VD, totals[v]);
    }
}

/* Returns the sum of squares that the slots' means explain, and counts the slots that have any. */
static double explained_by_slots(const season_search *search, i64 period, double *slots) {
    double *sums = search->sums;
    double *counts = search->counts;
    sum_by_slot(search->residuals, search->length, period, sums);
    if (search->count == (double)search->length && period <= search->length) {
        /* With no gap, the first slots have one value more than the others. */
        const i64 cycles = search->length / period;
        const i64 fuller = search->length % period;
        *slots = (double)period;
        return dot(sums, sums, fuller) / (double)(cycles + 1) +
               dot(sums + fuller, sums + fuller, period - fuller) / (double)cycles;
    }
    sum_by_slot(search->present, search->length, period, counts);
    clear(sums + period, VD);
    clear(counts + period, VD);
    vd explained = vd_set(0);
    vd filled = vd_set(0);
    for (i64 slot = 0; slot < period; slot += VD) {
        const vd sum = vd_load(sums + slot);
        const vd count = vd_load(counts + slot);
        explained = vd_add(explained, vd_div(vd_mul(sum, sum), vd_max(count, vd_set(1))));
        filled = vd_add(filled, vd_min(count, vd_set(1)));
    }
    *slots = vd_total(filled);
    return vd_total(explained);
}

/* Tests one length. A ratio below 1 is left with a significance of 0. */
static season_test test_season(const season_search *search, i64 period) {
    double slots;
    season_test test = {explained_by_slots(search, period, &slots), 0, 0};
    /* What is left of a straight line is rounding, and no season. */
    if (slots < 2 || search->count <= slots || search->squares < 1e-26 * search->count) return test;
    const double rest = max_f64(search->squares - test.explained, 1e-9 * search->squares);
    test.ratio = test.explained * (search->count - slots) / (rest * (slots - 1));
    if (test.ratio < 1) return test;
    /* Paulson's normal approximation to the F distribution. */
    const double between = 2 / (9 * (slots - 1));
    const double within = 2 / (9 * (search->count - slots));
    const double root = cbrt(test.ratio);
    test.significance =
        ((1 - within) * root - (1 - between)) / sqrt(within * root * root + between);
    return test;
}

/* The most significant season among the multiples of `unit`, or 0 if none passes. */
static i64 strongest_season(const season_search *search, i64 unit, i64 longest,
                            double least_explained) {
    i64 best = 0;
    season_test best_test = {0, 0, SEASON_SIGNIFICANCE};
    for (i64 period = 2 * unit; period <= longest; period += unit) {
        const season_test test = test_season(search, period);
        if (test.significance <= best_test.significance || test.explained < least_explained)
            continue;
        best_test = test;
        best = period;
    }
    /* A week can outscore the day that does most of its work. */
    for (i64 period = 2 * unit; 2 * period <= best; period += unit)
        if (best % period == 0 &&
            test_season(search, period).explained > DIVISOR_SHARE * best_test.explained)
            return period;
    return best;
}

/* Whether both halves of the series show the same season. An oscillation whose phase drifts can
 * pass the test, but fails this. */
static int halves_agree(const season_search *search, i64 period) {
    double products = 0;
    double squares = 0;
    for (i64 slot = 0; slot < period; slot++) {
        double sums[2] = {0, 0};
        double counts[2] = {0, 0};
        for (i64 t = slot; t < search->length; t += period) {
            const int half = 2 * t + 1 >= search->length;
            sums[half] += search->residuals[t];
            counts[half] += search->present[t];
        }
        if (counts[0] == 0 || counts[1] == 0) continue;
        const double early = sums[0] / counts[0];
        const double late = sums[1] / counts[1];
        products += early * late;
        squares += (early * early + late * late) / 2;
    }
    return products >= LEAST_AGREEMENT * squares;
}

/* Takes each slot's mean out of the residuals. */
static void remove_season(season_search *search, i64 period) {
    search->squares -= test_season(search, period).explained;
    sum_by_slot(search->present, search->length, period, search->counts);
    for (i64 slot = 0; slot < period; slot++) {
        const double mean = search->sums[slot] / max_f64(search->counts[slot], 1);
        for (i64 t = slot; t < search->length; t += period)
            search->residuals[t] -= mean * search->present[t];
    }
}

/* The season that is left once the first has been removed, or 0. A week of hours is outscored by
 * its harmonics, so multiples of the first are preferred. */
static i64 second_season(const season_search *search, i64 first, i64 longest, double total) {
    const i64 multiple = strongest_season(search, first, longest, SEASON_LEAST_SHARE * total);
    const i64 other = strongest_season(search, 1, longest, UNRELATED_SHARE * total);
    if (!multiple) return other;
    if (!other) return multiple;
    const double significance = test_season(search, multiple).significance;
    return test_season(search, other).significance > 2 * significance ? other : multiple;
}

/* Writes TS_MOST_SEASONS lengths, the strongest first, and 0 where there is none. */
static int seasons_find(const double *y, i64 length, i64 longest, i64 *seasons) {
    ts_arena arena = {0};
    season_search search = take_season_search(length, longest, &arena);
    seasons[0] = 0;
    seasons[1] = 0;
    if (arena.failed) return arena_release(&arena, TS_OK);
    start_season_search(&search, y, length);
    const double total = search.squares;
    const i64 first = strongest_season(&search, 1, longest, SEASON_LEAST_SHARE * total);
    if (first && halves_agree(&search, first)) {
        seasons[0] = first;
        remove_season(&search, first);
        const i64 second = second_season(&search, first, longest, total);
        if (second && (second % first == 0 || halves_agree(&search, second))) seasons[1] = second;
    }
    return arena_release(&arena, TS_OK);
}
