/* Fits the regression of each series: its columns, its passes, and then its spread. */
#pragma once
#include "regression.h"

#include "beyond.c"
#include "passes.c"

enum { FEWEST_FITTED_VALUES = 4 };
/* Choosing a group flatters the errors more than fitting its parameters does. */
static const double COST_OF_A_PARAMETER = 1.6;

/* Brings the coefficients to the values' units, and notes what forecasts need beyond them. */
static void finish_coefficients(const regression_work *work, double unit) {
    const regression_series *series = &work->series;
    for (i64 term = 0; term < work->terms; term++)
        series->coefficients[term] = unit * work->means[term];
    i64 first = 0;
    for (i64 number = 0; number < *series->group_count; number++) {
        double *group = series->groups + number * TS_GROUP;
        const double kind = group[TS_GROUP_LEFT + TS_BASIS_KIND];
        int is_flag = kind == TS_HOLIDAY || kind == TS_DATE;
        if (kind == TS_LINE)
            is_flag =
                series->columns[(i64)group[TS_BASIS_SOURCE] * TS_COLUMN + TS_COLUMN_DISTINCT] == 2;
        if (is_flag && group_size(group) == 1)
            group[TS_GROUP_DOUBT] = unit * unit * work->variances[first];
        if (kind == TS_TREND)
            series->fit[TS_FIT_TREND_SLOPE] =
                2 * series->coefficients[first] / training_span(series->fit);
        first += group_size(group);
    }
    for (i64 number = 0; number < series->panel->columns; number++)
        describe_column_effect(series, number);
}

/* Writes the standardised values, with a gap where a column is wild, and returns their unit. */
static double write_targets(regression_work *work) {
    const regression_series *series = &work->series;
    copy_values(work->targets, series->values, series->rows);
    for (i64 number = 0; number < series->panel->columns; number++) {
        const double *column = series->columns + number * TS_COLUMN;
        const double *x = series->x + number * series->x_pitch;
        for (i64 row = 1; row < series->rows; row++)
            if (x[row] < column[TS_COLUMN_LOW] || x[row] > column[TS_COLUMN_HIGH])
                work->targets[row] = NAN;
    }
    double total = 0;
    work->seen = 0;
    for (i64 row = 0; row < series->rows; row++) {
        if (isnan(work->targets[row])) continue;
        total += work->targets[row];
        work->seen++;
    }
    double squares = 0;
    for (i64 row = 0; row < series->rows; row++) {
        work->targets[row] -= total / work->seen;
        if (!isnan(work->targets[row])) squares += work->targets[row] * work->targets[row];
    }
    const double unit = sqrt(squares / work->seen);
    for (i64 row = 0; row < series->rows && unit > 0; row++) work->targets[row] /= unit;
    return unit;
}

/* The sum of squares of the shocks, were some effects left in the errors. It spoils the filtered
 * rows. */
static double shock_squares_with(const regression_work *work, const double *effects) {
    const error_model model = error_model_of(&work->series);
    const i64 rows = work->series.rows;
    for (i64 row = 0; row < rows; row++) work->scratch[row] = work->errors[row] + effects[row];
    filter_errors(&model, work->scratch, rows, &work->filtered);
    return dot(work->filtered.shocks, work->filtered.shocks, rows);
}

/* Notes the share of the shocks' variance that the explained parts have removed, and that the
 * trend has. It leaves the errors filtered. */
static void note_explained_shares(const regression_work *work) {
    const regression_series *series = &work->series;
    const error_model model = error_model_of(series);
    double *trend = work->spread.errors;
    sum_parts(series, TS_PART_TREND, 0, series->rows, work->bases, trend, NULL);
    const double with_explained = shock_squares_with(work, work->sums.explained);
    const double with_trend = shock_squares_with(work, trend);
    filter_errors(&model, work->errors, series->rows, &work->filtered);
    const double squares = dot(work->filtered.shocks, work->filtered.shocks, series->rows);
    series->fit[TS_FIT_EXPLAINED_SHARE] = max_f64(1 - squares / with_explained, 0);
    series->fit[TS_FIT_TREND_SHARE] = max_f64(1 - squares / with_trend, 0);
}

/* Fits the work's series. One with too few values, or that never changes, is left with no
 * groups. */
static void fit_one_regression(regression_work *work, const double *knots) {
    regression_series *series = &work->series;
    clear(series->fit, TS_FIT);
    clear(series->columns, series->panel->columns * TS_COLUMN);
    *series->group_count = 0;
    work->terms = 0;
    i64 first = 0;
    i64 end = series->rows;
    while (first < end && isnan(series->values[first])) first++;
    while (first < end && isnan(series->values[end - 1])) end--;
    keep_rows(series, first, end);
    series->fit[TS_FIT_START] = (double)series->first_row;
    series->fit[TS_FIT_LAST] = (double)(series->first_row + series->rows - 1);
    for (i64 number = 0; number < series->panel->columns && !stop_requested(work->stop); number++)
        describe_column(series, number, work->scratch);
    const double unit = write_targets(work);
    if (work->seen < FEWEST_FITTED_VALUES || !(unit > 1e-12)) return;

    start_passes(work);
    run_passes(work);
    if (stop_requested(work->stop)) return;

    finish_coefficients(work, unit);
    sum_parts(series, TS_EXPLAINED_PARTS, 0, series->rows, work->bases, work->sums.explained, NULL);
    for (i64 row = 0; row < series->rows; row++) {
        work->sums.all[row] *= unit;
        work->errors[row] *= unit;
    }
    const error_model model = error_model_of(series);
    note_explained_shares(work);
    series->fit[TS_FIT_GAIN] = work->filtered.gains[series->rows - 1];
    series->fit[TS_FIT_SEASON_PARAMETERS] = count_parameters(work, TS_PART_TREND | TS_PART_SEASONS);
    const double parameters =
        COST_OF_A_PARAMETER * (count_parameters(work, TS_ALL_PARTS) + (double)model.count + 1);
    const double share = min_f64(parameters / work->seen, 0.7);
    learn_spread(series, &work->filtered, &work->sums, knots, sqrt((1 + share) / (1 - share)),
                 work->bases, &work->spread);
}

/* The most terms that any of the series can come to fit at once. */
static i64 most_planned_terms(const ts_regression_rows *panel, const ts_regression_plans *plans) {
    i64 most = 0;
    for (i64 i = panel->first; i < panel->end; i++) {
        i64 terms = MOST_SEARCHES * (MOST_DATE_TERMS + MOST_SHIFTS);
        for (i64 number = plans->starts[i]; number < plans->ends[i]; number++)
            terms += group_size(plans->groups + number * TS_GROUP);
        most = max_i64(most, terms);
    }
    return round_up(min_i64(most, TS_MOST_FITTED_TERMS) + 1, LANES);
}

/* Takes room for the largest of the series [first, end), or returns NULL. */
static regression_work *take_regression_work(ts_arena *arena, const ts_regression_rows *panel,
                                             const ts_regression_plans *plans,
                                             const ts_regressions *models) {
    const i64 rows = most_rows(panel);
    const i64 terms = most_planned_terms(panel, plans);
    i64 planned = 0;
    i64 longest_lag = 0;
    for (i64 i = panel->first; i < panel->end; i++) {
        const regression_series series = series_at(panel, models, i);
        planned = max_i64(planned, plans->ends[i] - plans->starts[i]);
        for (i64 j = 0; j < TS_MOST_LAGS; j++)
            longest_lag = max_i64(longest_lag, (i64)series.settings[TS_SET_LAGS + j]);
    }
    regression_work *work = TAKE_ZEROS(arena, regression_work, 1);
    if (!work) return NULL;
    double **by_row[] = {&work->targets,       &work->errors,        &work->weights,
                         &work->scales,        &work->sums.all,      &work->sums.explained,
                         &work->days.means,    &work->days.levels,   &work->days.scratch,
                         &work->spread.errors, &work->spread.scratch};
    for (size_t i = 0; i < sizeof by_row / sizeof *by_row; i++)
        *by_row[i] = TAKE(arena, double, rows);
    work->scratch = TAKE(arena, double, max_i64(rows, ROUNDS_TO_FADE * longest_lag));
    work->filtered = take_filtered_rows(arena, rows);
    work->blocks = TAKE(arena, double, (terms + LANES) * rows);
    work->spread.features = work->blocks; /* which is free by then */
    work->gram = TAKE(arena, double, terms * terms);
    work->upper = TAKE(arena, double, terms * terms);
    work->lower = TAKE(arena, double, terms * terms);
    work->scores = TAKE(arena, double, planned);
    work->starting_priors = TAKE(arena, double, planned);
    work->bases = take_basis_cache(arena);
    if (!work->bases) return NULL;
    work->days.known_labels = &work->bases->labels;
    work->days.labels = TAKE(arena, int16_t, rows * DATE_KINDS);
    /* The two searches take turns, so they can share their room. */
    work->levels.values = work->days.means;
    work->levels.changes = work->days.levels;
    work->levels.scratch = work->days.scratch;
    work->levels.rows = TAKE(arena, i64, rows);
    work->levels.sums = TAKE(arena, double, rows + 1);
    return arena->failed ? NULL : work;
}

/* Fits each series, whose groups and coefficients need room for the most that can be fitted. */
static int regression_fit(const ts_regression_rows *panel, const ts_regression_plans *plans,
                          const ts_regressions *models, const ts_stop *stop) {
    ts_arena arena = {0};
    regression_work *work = take_regression_work(&arena, panel, plans, models);
    for (i64 i = panel->first; work && i < panel->end && !stop_requested(stop); i++) {
        work->series = series_at(panel, models, i);
        work->plan = plans->groups + plans->starts[i] * TS_GROUP;
        work->planned = plans->ends[i] - plans->starts[i];
        work->stop = stop;
        fit_one_regression(work, plans->knots);
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
