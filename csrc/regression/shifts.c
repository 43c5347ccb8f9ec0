/* The search for a lasting shift of level. A shift is a change between the means of the rows on
 * either side that is far larger than such changes are elsewhere in the series, and that does not
 * go back at once. So a series that wanders, or often has peaks, needs a larger one. */
#pragma once
#include "regression.h"

#include "../base/linalg.c"
#include "../base/statistics.h"
#include "series.c"

enum { FEWEST_SHIFTED_ROWS = 3, FEWEST_LASTING_ROWS = 5, SHIFT_WINDOWS = 4, MOST_SHIFTS = 6 };
static const i64 SHIFT_WINDOW_ROWS[SHIFT_WINDOWS] = {3, 8, 24, 72};
/* Times the ninth decile of the other changes: about five standard deviations of normal ones. */
static const double SHIFT_DECILES = 3;
static const double LASTING_SHARE = 0.65;
static const double SHIFT_GROUP_HURDLE = 4;

/* All by value, leaving out the gaps. `sums` has one more: the total of the values before each. */
typedef struct {
    double *values, *sums, *changes, *scratch;
    i64 *rows;
    i64 count;
    i64 settling; /* two rounds of the season, within which a second shift would be its echo */
    i64 long_season;
} level_table;

/* Fills the table. A robust series' values become medians of three, which keeps shifts whole. */
static void tabulate_levels(const regression_series *series, const double *errors,
                            level_table *table) {
    double *seen = table->scratch;
    i64 count = 0;
    for (i64 row = 0; row < series->rows; row++) {
        if (isnan(errors[row])) continue;
        table->rows[count] = row;
        seen[count++] = errors[row];
    }
    table->count = count;
    table->long_season = (i64)series->settings[TS_SET_LONG_SEASON];
    table->settling = 2 * (i64)series->settings[TS_SET_SPREAD_PERIOD];
    copy_values(table->values, seen, count);
    for (i64 i = 0; i < count && series->settings[TS_SET_IS_ROBUST]; i++) {
        const double *three = seen + min_i64(max_i64(i - 1, 0), count - 3);
        table->values[i] =
            clamp(three[1], min_f64(three[0], three[2]), max_f64(three[0], three[2]));
    }
}

/* The mean of up to `window` values from `place` on, less that of as many before it. */
TS_INLINE double change_at(const level_table *table, i64 place, i64 window) {
    const i64 before = min_i64(window, place);
    const i64 after = min_i64(window, table->count - place);
    return (table->sums[place + after] - table->sums[place]) / (double)after -
           (table->sums[place] - table->sums[place - before]) / (double)before;
}

/* The mean distance of the values [first, end) from their mean. */
static double scatter_of(const level_table *table, i64 first, i64 end) {
    const double mean = (table->sums[end] - table->sums[first]) / (double)(end - first);
    double total = 0;
    for (i64 i = first; i < end; i++) total += fabs(table->values[i] - mean);
    return total / (double)(end - first);
}

/* Whether the series stays at its new level, and is about as calm there as it was before. A slump
 * or a flood is not. */
static int lasts(const level_table *table, i64 place, i64 window, double size, double drift) {
    const i64 span = max_i64(4 * window, table->settling);
    const i64 end = min_i64(place + span, table->count);
    const double later_size = change_at(table, place, span) - drift * (double)span / (double)window;
    const double calm = 0.1 * fabs(size) + 1.5 * scatter_of(table, max_i64(place - span, 0), place);
    return end - place >= FEWEST_LASTING_ROWS && later_size / size >= LASTING_SHARE &&
           scatter_of(table, place, end) <= calm;
}

/* Whether there was a like change at about the same point of the long season before or after. */
static int comes_round(const level_table *table, i64 place, i64 window, double size) {
    for (i64 other = 1; other < table->count && table->long_season > 2 * window; other++) {
        const i64 off = llabs(llabs(table->rows[other] - table->rows[place]) - table->long_season);
        if (off <= 1 + table->long_season / 100 && change_at(table, other, window) / size > 0.5)
            return 1;
    }
    return 0;
}

typedef struct {
    i64 place;
    double size, score; /* a score over 1 passes */
} level_shift;

/* The largest change between windows of one length, scored against those that it does not touch. */
static level_shift largest_change(const level_table *table, i64 window) {
    const i64 first = FEWEST_SHIFTED_ROWS;
    const i64 count = table->count - 2 * FEWEST_SHIFTED_ROWS + 1;
    double *sizes = table->changes;
    for (i64 i = 0; i < count; i++) sizes[i] = change_at(table, first + i, window);
    copy_values(table->scratch, sizes, count);
    const double drift = select_median(table->scratch, count);
    i64 best = 0;
    for (i64 i = 0; i < count; i++) {
        /* Near an end one window is cut short, and its mean is noisier. */
        const i64 shortest = min_i64(first + i, table->count - first - i);
        sizes[i] = fabs(sizes[i] - drift);
        if (shortest < window)
            sizes[i] *= sqrt(2.0 * (double)shortest / (double)(shortest + window));
        if (sizes[i] > sizes[best] * (1 + 1e-9)) best = i;
    }
    i64 others = 0;
    for (i64 i = 0; i < count; i++)
        if (llabs(i - best) >= window) table->scratch[others++] = sizes[i];
    level_shift shift = {first + best, change_at(table, first + best, window) - drift, 0};
    if (others < 2 * window || !lasts(table, shift.place, window, shift.size, drift)) return shift;
    if (comes_round(table, shift.place, window, shift.size)) return shift;
    const double usual = value_of_rank(table->scratch, others, others * 9 / 10);
    const double doubt = 1 + 2 * (double)window / (double)others;
    shift.score = sizes[best] / (SHIFT_DECILES * doubt * usual + 1e-3);
    return shift;
}

/* Whether any of `count` groups is a shift within `rows` of a row. */
static int is_near_a_shift(const double *groups, i64 count, double row, i64 rows) {
    for (const double *group = groups; group < groups + count * TS_GROUP; group += TS_GROUP)
        if (group[TS_BASIS_KIND] == TS_STEP && fabs(group[TS_BASIS_SOURCE] - row) < (double)rows)
            return 1;
    return 0;
}

/* Writes a group and a rough effect for each shift that the errors show, and returns how many. */
static i64 screen_shifts(const regression_series *series, const double *errors, level_table *table,
                         double *groups, double *effects) {
    tabulate_levels(series, errors, table);
    for (i64 count = 0; count < MOST_SHIFTS; count++) {
        table->sums[0] = 0;
        for (i64 i = 0; i < table->count; i++)
            table->sums[i + 1] = table->sums[i] + table->values[i];
        level_shift best = {0, 0, 1};
        /* Sparse counts need more rows than the shortest window has. */
        for (int i = !series->settings[TS_SET_IS_ROBUST]; i < SHIFT_WINDOWS; i++) {
            if (4 * SHIFT_WINDOW_ROWS[i] > table->count) break;
            const level_shift shift = largest_change(table, SHIFT_WINDOW_ROWS[i]);
            if (shift.score > best.score) best = shift;
        }
        if (!best.place) return count;
        const double row = (double)(series->first_row + table->rows[best.place]);
        if (is_near_a_shift(groups, count, row, table->settling) ||
            is_near_a_shift(series->groups, *series->group_count, row, table->settling))
            return count;
        for (i64 i = 0; i < best.place; i++) table->values[i] += best.size;
        const double group[TS_GROUP] = {
            TS_STEP, 1, row, 0, TS_ONE, 1, 0, 0, TS_PART_SHIFTS, SHIFT_GROUP_HURDLE, 1, 0};
        copy_values(groups + count * TS_GROUP, group, TS_GROUP);
        effects[count] = best.size;
    }
    return MOST_SHIFTS;
}
