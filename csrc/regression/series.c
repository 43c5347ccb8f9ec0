/* One series of a regression's panel, as the other files of this folder see it. */
#pragma once
#include "regression.h"

typedef struct {
    const ts_regression_rows *panel;
    const double *values, *x, *settings;
    const i64 *days; /* NULL if the series has none */
    i64 rows, first_row, x_pitch;
    double *fit, *columns, *groups, *coefficients;
    i64 *group_count;
} regression_series;

/* Series i of a panel, with its regression. */
static regression_series series_at(const ts_regression_rows *panel, const ts_regressions *models,
                                   i64 i) {
    const i64 day_start = panel->day_starts[i];
    const regression_series series = {
        .panel = panel,
        .values = panel->values + panel->offsets[i],
        .x = panel->x + panel->offsets[i],
        .settings = models->settings + i * TS_SETTINGS,
        .days = day_start < 0 ? NULL : panel->days + day_start,
        .rows = panel->offsets[i + 1] - panel->offsets[i],
        .first_row = panel->first_row,
        .x_pitch = panel->offsets[panel->count],
        .fit = models->fits + i * TS_FIT,
        .columns = models->columns + i * panel->columns * TS_COLUMN,
        .groups = models->groups + models->group_starts[i] * TS_GROUP,
        .coefficients = models->coefficients + models->coefficient_starts[i],
        .group_count = models->group_counts + i,
    };
    return series;
}

/* Narrows a series to its rows [first, end). */
static void keep_rows(regression_series *series, i64 first, i64 end) {
    series->values += first;
    series->x += first;
    if (series->days) series->days += first;
    series->first_row += first;
    series->rows = end - first;
}

/* The rows of the longest of the series [first, end), or 1. */
static i64 most_rows(const ts_regression_rows *panel) {
    i64 most = 1;
    for (i64 i = panel->first; i < panel->end; i++)
        most = max_i64(most, panel->offsets[i + 1] - panel->offsets[i]);
    return most;
}

/* The number of terms in a group. */
TS_INLINE i64 group_size(const double *group) {
    return (i64)(group[TS_GROUP_LEFT + TS_BASIS_SIZE] * group[TS_GROUP_RIGHT + TS_BASIS_SIZE]);
}

/* The remainder from 0 to divisor - 1, for a negative number too. */
TS_INLINE i64 floor_mod(i64 number, i64 divisor) {
    const i64 rest = number % divisor;
    return rest < 0 ? rest + divisor : rest;
}
