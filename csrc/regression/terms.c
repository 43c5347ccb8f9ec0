/* The sum of a fit's terms at some rows, and how it goes on beyond what was seen in training. */
#pragma once
#include "regression.h"

#include "../base/linalg.c"
#include "basis_cache.c"

/* An effect in logarithms is held within this, so that no product overflows. */
static const double LARGEST_LOG_EFFECT = 20;
static const double LARGEST_PLAIN_EFFECT = 1e12;
/* The standard deviation of an effect beyond the training range, as a share of that effect. */
static const double DOUBT_BEYOND_RANGE = 0.3;
/* Growth goes on compounding for this share of the training rows, and then runs straight. */
static const double COMPOUNDING_SHARE = 0.25;

/* Adds a group's terms times their coefficients to `count` rows, at most ROWS_A_CHUNK. */
static void add_group(const double *group, const group_bases *bases, const double *coefficients,
                      i64 count, double *sums) {
    const i64 left_size = (i64)group[TS_GROUP_LEFT + TS_BASIS_SIZE];
    const i64 right_size = (i64)group[TS_GROUP_RIGHT + TS_BASIS_SIZE];
    double combined[ROWS_A_CHUNK];
    for (i64 right = 0; right < right_size; right++) {
        const double *factors = bases->right.values + right * bases->right.pitch;
        combine_columns(coefficients + right * left_size, left_size, bases->left.values,
                        bases->left.pitch, count, combined);
        for (i64 i = 0; i < count; i++) sums[i] += combined[i] * factors[i];
    }
}

/* The effect of a change along a straight line. In logarithms a rise would compound, so it is made
 * straight in the series' own units. A fall slows down by itself. */
TS_INLINE double straightened(const regression_series *series, double change) {
    if (!series->settings[TS_SET_IS_LOGGED])
        return clamp(change, -LARGEST_PLAIN_EFFECT, LARGEST_PLAIN_EFFECT);
    return clamp(change > 0 ? log1p(change) : change, -LARGEST_LOG_EFFECT, LARGEST_LOG_EFFECT);
}

/* Adds the effect of the columns beyond their training range, and to `doubts`, unless it is NULL,
 * the variance that such values and blanks bring. */
static void add_beyond_range(const regression_series *series, i64 first, i64 count, double *sums,
                             double *doubts) {
    double changes[ROWS_A_CHUNK];
    clear(changes, count);
    for (i64 number = 0; number < series->panel->columns; number++) {
        const double *column = series->columns + number * TS_COLUMN;
        const double *x = series->x + number * series->x_pitch + first;
        if (column[TS_COLUMN_SLOPE_BELOW] == 0 && column[TS_COLUMN_SLOPE_ABOVE] == 0) continue;
        for (i64 i = 0; i < count; i++) {
            if (isnan(x[i])) {
                if (doubts) doubts[i] += column[TS_COLUMN_BLANK_DOUBT];
            } else if (x[i] < column[TS_COLUMN_LOW]) {
                const double share = max_f64(share_of_range(column, x[i]), -LARGEST_PLAIN_EFFECT);
                changes[i] += column[TS_COLUMN_SLOPE_BELOW] * share;
            } else if (x[i] > column[TS_COLUMN_HIGH]) {
                const double share = min_f64(share_of_range(column, x[i]), LARGEST_PLAIN_EFFECT);
                changes[i] += column[TS_COLUMN_SLOPE_ABOVE] * (share - 1);
            }
        }
    }
    for (i64 i = 0; i < count; i++) {
        if (changes[i] == 0) continue;
        const double effect = straightened(series, changes[i]);
        /* More doubt in logarithms would itself run away. */
        const double size = series->settings[TS_SET_IS_LOGGED] ? clamp(effect, -1, 1) : effect;
        sums[i] += effect;
        if (doubts) doubts[i] += DOUBT_BEYOND_RANGE * DOUBT_BEYOND_RANGE * size * size;
    }
}

/* Adds what the trend gains after the training rows, at the rows [first, first + count). */
static void add_later_trend(const regression_series *series, i64 first, i64 count, double *sums) {
    const double slope = series->fit[TS_FIT_TREND_SLOPE];
    const double compounding_rows = COMPOUNDING_SHARE * training_span(series->fit);
    for (i64 i = 0; i < count && slope != 0; i++) {
        const double later = (double)(series->first_row + first + i) - series->fit[TS_FIT_LAST];
        const double compounded = slope * min_f64(later, compounding_rows);
        if (later > 0) sums[i] += compounded + straightened(series, slope * later - compounded);
    }
}

/* Writes the sum of some parts of the fit at the rows [first, end), from sums[first] on. Unless
 * `doubts` is NULL, it gets the variance of the effects that are known least well. */
static void sum_parts(const regression_series *series, i64 parts, i64 first, i64 end,
                      basis_cache *cache, double *sums, double *doubts) {
    clear(sums + first, end - first);
    if (doubts) clear(doubts + first, end - first);
    for (i64 row = first; row < end; row += ROWS_A_CHUNK) {
        const i64 count = min_i64(ROWS_A_CHUNK, end - row);
        const double *coefficients = series->coefficients;
        for (i64 number = 0; number < *series->group_count; number++) {
            const double *group = series->groups + number * TS_GROUP;
            if ((i64)group[TS_GROUP_PART] & parts) {
                const group_bases bases = bases_of_group(cache, series, group, row, count);
                const double *flags = bases.left.values;
                add_group(group, &bases, coefficients, count, sums + row);
                for (i64 i = 0; i < count && doubts && group[TS_GROUP_DOUBT] > 0; i++)
                    doubts[row + i] += group[TS_GROUP_DOUBT] * flags[i] * flags[i];
            }
            coefficients += group_size(group);
        }
        if ((parts & TS_PART_COLUMNS) && series->panel->columns)
            add_beyond_range(series, row, count, sums + row, doubts ? doubts + row : NULL);
        if (parts & TS_PART_TREND) add_later_trend(series, row, count, sums + row);
    }
}
