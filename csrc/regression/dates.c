/* Labels of a day within its month and its year, and the search for those that matter. */
#pragma once
#include "regression.h"

#include "../base/linalg.c"
#include "../base/statistics.h"
#include "series.c"

enum {
    DAY_OF_MONTH,
    DAYS_TO_MONTH_END,
    WORKDAY_OF_MONTH,
    WORKDAYS_TO_MONTH_END,
    NTH_WEEKDAY,
    LAST_WEEKDAY,
    DATE_OF_YEAR,
    NTH_WEEKDAY_OF_YEAR,
    DATE_KINDS = TS_DATE_KINDS
};
enum { MOST_DATE_LABELS = 12 * 35, MOST_DATE_TERMS = 60, DAYS_A_LEVEL = 28 };
static const i64 DATE_LABELS[DATE_KINDS] = {31, 5, 3, 3, 28, 7, 12 * 31, 12 * 35};
/* The score that a label needs. The more labels a kind has, the more of them pass by chance. */
static const double DATE_HURDLES[DATE_KINDS] = {3.4, 3.1, 3.3, 3.3, 3.5, 3.3, 4.0, 4.2};
/* In standard deviations. One odd day must not pass for a pattern. */
static const double LARGEST_DAY_SCORE = 3.5;
static const double STEADY_SCORE = 2.5;
static const double DATE_GROUP_HURDLE = 4;

/* 0 for Monday. 1970 began on a Thursday. */
TS_INLINE i64 weekday_of(i64 day) { return floor_mod(day + 3, 7); }

/* The weekdays among the `count` days that begin on `weekday`. */
TS_INLINE i64 count_workdays(i64 weekday, i64 count) {
    const i64 end = weekday + count;
    return end / 7 * 5 + min_i64(end % 7, 5) - min_i64(weekday, 5);
}

/* Writes a label of each kind for a day from 1970, or -1. Years are counted from March, which
 * puts the leap day last. */
static void label_day(i64 day, int16_t *out) {
    i64 labels[DATE_KINDS];
    const i64 day_of_era = floor_mod(day + 719468, 146097);
    const i64 year =
        (day_of_era - day_of_era / 1460 + day_of_era / 36524 - day_of_era / 146096) / 365;
    const i64 day_of_year = day_of_era - (365 * year + year / 4 - year / 100);
    const i64 month = (5 * day_of_year + 2) / 153;
    const int is_leap = (year + 1) % 4 == 0 && ((year + 1) % 100 != 0 || year == 399);
    const i64 next_month = month == 11 ? 365 + is_leap : (153 * month + 155) / 5;
    const i64 passed = day_of_year - (153 * month + 2) / 5;
    const i64 left = next_month - day_of_year - 1;
    const i64 weekday = weekday_of(day);
    const int is_workday = weekday < 5;
    labels[DAY_OF_MONTH] = passed;
    labels[DAYS_TO_MONTH_END] = left;
    labels[WORKDAY_OF_MONTH] = is_workday ? count_workdays(weekday_of(day - passed), passed) : -1;
    labels[WORKDAYS_TO_MONTH_END] = is_workday ? count_workdays(weekday + 1, left) : -1;
    labels[NTH_WEEKDAY] = passed / 7 * 7 + weekday;
    labels[LAST_WEEKDAY] = left < 7 ? weekday : -1;
    labels[DATE_OF_YEAR] = month * 31 + passed;
    labels[NTH_WEEKDAY_OF_YEAR] = month * 35 + labels[NTH_WEEKDAY];
    for (int kind = 0; kind < DATE_KINDS; kind++)
        out[kind] = (int16_t)(labels[kind] < DATE_LABELS[kind] ? labels[kind] : -1);
}

enum { LABELLED_DAYS = 2048 };

/* The labels of the days that were last asked for, which all the series of a panel share. */
typedef struct {
    uint8_t is_known[LABELLED_DAYS];
    i64 days[LABELLED_DAYS];
    int16_t labels[LABELLED_DAYS][DATE_KINDS];
} label_cache;

TS_INLINE void forget_labels(label_cache *cache) {
    memset(cache->is_known, 0, sizeof cache->is_known);
}

/* Returns a day's labels, (DATE_KINDS), which hold until the next call. */
TS_INLINE const int16_t *labels_of_day(label_cache *cache, i64 day) {
    const uint64_t place = (uint64_t)day % LABELLED_DAYS;
    if (!cache->is_known[place] || cache->days[place] != day) {
        label_day(day, cache->labels[place]);
        cache->days[place] = day;
        cache->is_known[place] = 1;
    }
    return cache->labels[place];
}

/* Room for a series' days: labels (days, DATE_KINDS), and the others (days). */
typedef struct {
    label_cache *known_labels;
    int16_t *labels;
    double *means, *levels, *scratch;
    i64 count;
} day_table;

/* Fills the table with the mean error of each day that has one. */
static void average_by_day(const regression_series *series, const double *errors,
                           day_table *table) {
    table->count = 0;
    for (i64 row = 0; row < series->rows;) {
        const i64 day = series->days[row];
        double total = 0;
        i64 seen = 0;
        for (; row < series->rows && series->days[row] == day; row++) {
            if (isnan(errors[row])) continue;
            total += errors[row];
            seen++;
        }
        if (!seen) continue;
        memcpy(table->labels + table->count * DATE_KINDS, labels_of_day(table->known_labels, day),
               DATE_KINDS * sizeof *table->labels);
        table->means[table->count++] = total / (double)seen;
    }
}

/* Takes out a level that runs straight between the medians of blocks of about four weeks. */
static void remove_daily_level(day_table *table) {
    const i64 blocks = max_i64(table->count / DAYS_A_LEVEL, 2);
    for (i64 block = 0; block < blocks; block++) {
        const i64 first = table->count * block / blocks;
        const i64 size = table->count * (block + 1) / blocks - first;
        copy_values(table->scratch, table->means + first, size);
        table->levels[block] = select_median(table->scratch, size);
    }
    for (i64 day = 0; day < table->count; day++) {
        const double place = ((double)day + 0.5) * (double)blocks / (double)table->count - 0.5;
        const i64 block = (i64)clamp(place, 0, (double)(blocks - 2));
        const double rise = table->levels[block + 1] - table->levels[block];
        table->means[day] -= table->levels[block] + (place - (double)block) * rise;
    }
}

/* Sums over the days that have one label. `clipped` is of their means held within a limit. */
typedef struct {
    double count, clipped, total, squares;
} label_sums;

/* Whether a label's days agree with each other, so that a few wild ones cannot carry the rest. */
TS_INLINE int is_steady(const label_sums *sums) {
    if (sums->count < 2) return 0;
    const double explained = sums->total * sums->total / sums->count;
    return explained * (sums->count - 1) >=
           STEADY_SCORE * STEADY_SCORE * (sums->squares - explained);
}

/* Finds the label whose days are furthest from zero, and returns whether it passes its hurdle. */
static int find_best_label(const day_table *table, double limit, i64 *best_kind, i64 *best_label) {
    double *clipped = table->scratch;
    for (i64 day = 0; day < table->count; day++)
        clipped[day] = clamp(table->means[day], -limit, limit);
    double best = max_f64(dot(clipped, clipped, table->count) / (double)table->count, 1e-6);
    *best_kind = -1;
    for (int kind = 0; kind < DATE_KINDS; kind++) {
        label_sums sums[MOST_DATE_LABELS];
        memset(sums, 0, (size_t)DATE_LABELS[kind] * sizeof *sums);
        for (i64 day = 0; day < table->count; day++) {
            const i64 label = table->labels[day * DATE_KINDS + kind];
            if (label < 0) continue;
            sums[label].count++;
            sums[label].clipped += clipped[day];
            sums[label].total += table->means[day];
            sums[label].squares += table->means[day] * table->means[day];
        }
        const double hurdle = DATE_HURDLES[kind] * DATE_HURDLES[kind];
        for (i64 label = 0; label < DATE_LABELS[kind]; label++) {
            const double square = sums[label].clipped * sums[label].clipped;
            const double needed = sums[label].count * hurdle;
            /* The margin keeps rounding from deciding between labels that tie. */
            if (square <= best * (1 + 1e-9) * needed || !is_steady(sums + label)) continue;
            best = square / needed;
            *best_kind = kind;
            *best_label = label;
        }
    }
    return *best_kind >= 0;
}

/* Subtracts the mean of a label's days from them, and returns it. */
static double remove_label_mean(day_table *table, i64 kind, i64 label) {
    double total = 0;
    double count = 0;
    for (i64 day = 0; day < table->count; day++) {
        if (table->labels[day * DATE_KINDS + kind] != label) continue;
        total += table->means[day];
        count++;
    }
    for (i64 day = 0; day < table->count; day++)
        if (table->labels[day * DATE_KINDS + kind] == label) table->means[day] -= total / count;
    return total / count;
}

/* Writes a group and a rough effect for each label that the errors show, and returns how many.
 * The strongest is taken out before the next is sought, since the kinds overlap. */
static i64 screen_dates(const regression_series *series, const double *errors, day_table *table,
                        double *groups, double *effects) {
    average_by_day(series, errors, table);
    if (table->count < 2 * DAYS_A_LEVEL) return 0;
    remove_daily_level(table);
    for (i64 day = 0; day < table->count; day++) table->scratch[day] = fabs(table->means[day]);
    double deviation = 1.48 * select_median(table->scratch, table->count);
    if (!series->settings[TS_SET_IS_ROBUST])
        deviation = sqrt(dot(table->means, table->means, table->count) / (double)table->count);
    const double limit = LARGEST_DAY_SCORE * max_f64(deviation, 1e-3);
    i64 count = 0;
    i64 kind = 0;
    i64 label = 0;
    for (; count < MOST_DATE_TERMS && find_best_label(table, limit, &kind, &label); count++) {
        effects[count] = remove_label_mean(table, kind, label);
        const double group[TS_GROUP] = {TS_DATE, 1, (double)kind,  (double)label,     TS_ONE, 1,
                                        0,       0, TS_PART_DATES, DATE_GROUP_HURDLE, 1,      0};
        copy_values(groups + count * TS_GROUP, group, TS_GROUP);
    }
    return count;
}
