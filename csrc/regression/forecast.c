/* The effects of a fitted regression at any rows, and its forecasts from any origins. */
#pragma once
#include "regression.h"

#include "filter.c"
#include "spread.c"
#include "terms.c"
#include "transforms.c"

/* The filter starts at least so many rows and two of the longest lags before the last value, at a
 * multiple of the block. So a forecast reads a bounded past, and the same one in every call. */
enum { FILTER_WARM_UP = 2048, FILTER_BLOCK = 1024 };
/* The share that recent shocks have in the spread, beside those of training. */
static const double RECENT_SHOCKS_SHARE = 0.4;
/* A shift that is n rows old may be undone by about this over n of its size. */
static const double ROWS_OF_DOUBT = 2;

/* Writes the sum of some parts of each series' fit into `effects`, which has the panel's offsets,
 * from its entry in `from_rows` on. */
static int regression_effects(const ts_regression_rows *panel, const ts_regressions *models,
                              const i64 *from_rows, i64 parts, double *effects,
                              const ts_stop *stop) {
    ts_arena arena = {0};
    basis_cache *cache = take_basis_cache(&arena);
    for (i64 i = panel->first; i < panel->end && !arena.failed; i++) {
        const regression_series series = series_at(panel, models, i);
        for (i64 row = from_rows[i]; row < series.rows && !stop_requested(stop);
             row += 16 * ROWS_A_CHUNK)
            sum_parts(&series, parts, row, min_i64(row + 16 * ROWS_A_CHUNK, series.rows), cache,
                      effects + panel->offsets[i], NULL);
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

/* All by row of one series, but for `deviations` and `path`, which are by step, and `features`,
 * (TS_SPREAD_FEATURES, ROWS_A_CHUNK). */
typedef struct {
    part_sums sums;
    double *wanted, *doubts, *shock_sizes, *errors, *volatilities, *deviations, *path, *features;
    filtered_rows filtered;
    basis_cache *bases;
} forecast_work;

/* The row of the last value before an origin, or -1. */
static i64 last_value_before(const regression_series *series, i64 origin) {
    i64 row = origin - 1;
    while (row >= 0 && isnan(series->values[row])) row--;
    return row;
}

/* The row, which has a value, from which the errors up to row `last` are filtered. */
static i64 filter_start_for(const regression_series *series, const error_model *model, i64 last) {
    const i64 earliest = series->first_row + last - FILTER_WARM_UP - 2 * model->longest;
    i64 row = max_i64(earliest - floor_mod(earliest, FILTER_BLOCK) - series->first_row, 0);
    while (isnan(series->values[row])) row++;
    return row;
}

/* Writes what depends only on the row: the sums from `first` on, and the rest from `origin` on. */
static void write_row_values(const regression_series *series, i64 parts, i64 first, i64 origin,
                             const forecast_work *work) {
    basis_cache *cache = work->bases;
    const i64 end = series->rows;
    sum_parts(series, TS_EXPLAINED_PARTS, first, end, cache, work->sums.explained, work->doubts);
    sum_parts(series, TS_ALL_PARTS & ~TS_EXPLAINED_PARTS, first, end, cache, work->sums.all, NULL);
    add_scaled(work->sums.all + first, 1, work->sums.explained + first, end - first);
    for (i64 row = first; row < end; row++)
        work->errors[row] = series->values[row] - work->sums.all[row];
    if (parts == TS_ALL_PARTS)
        copy_values(work->wanted + origin, work->sums.all + origin, end - origin);
    else sum_parts(series, parts, origin, end, cache, work->wanted, NULL);
    for (i64 row = origin; row < end; row += ROWS_A_CHUNK) {
        const i64 count = min_i64(ROWS_A_CHUNK, end - row);
        write_spread_features(series, &work->sums, row, count, cache, work->features);
        write_shock_sizes(series->fit + TS_FIT_SPREAD, work->features, count,
                          work->shock_sizes + row);
    }
}

/* Writes, after each filtered row, how large the recent shocks are beside those of training. */
static void write_volatilities(const regression_series *series, const filtered_rows *filtered,
                               i64 rows, double *out) {
    const double rate = 1 / series->settings[TS_SET_VOLATILITY_ROWS];
    const double scale = 1 / series->fit[TS_FIT_TYPICAL_SHOCK];
    double recent = 1;
    for (i64 row = 0; row < rows; row++) {
        if (filtered->scales[row] > 0)
            recent += rate * (min_f64(fabs(filtered->shocks[row]) * scale, 8 * recent) - recent);
        recent = max_f64(recent, 0.1);
        out[row] = 1 + RECENT_SHOCKS_SHARE * (recent - 1);
    }
}

/* The variance that comes of not knowing whether the shifts up to a row will last. */
static double doubt_of_shifts(const regression_series *series, i64 last) {
    const double *coefficients = series->coefficients;
    double variance = 0;
    for (i64 number = 0; number < *series->group_count; number++) {
        const double *group = series->groups + number * TS_GROUP;
        const double age = (double)(series->first_row + last + 1) - group[TS_BASIS_SOURCE];
        if (group[TS_BASIS_KIND] == TS_STEP && age > 0) {
            const double deviation = coefficients[0] * min_f64(ROWS_OF_DOUBT / age, 1);
            variance += deviation * deviation;
        }
        coefficients += group_size(group);
    }
    return variance;
}

/* Writes h centres and spreads for each origin of one series. With no value before an origin, or
 * nothing learned, they are NaN. */
static void forecast_one_regression(const regression_series *series, const i64 *origins, i64 count,
                                    const ts_regression_origins *asked, const forecast_work *work,
                                    double *centres, double *spreads, const ts_stop *stop) {
    const error_model model = error_model_of(series);
    const i64 h = asked->h;
    i64 start = -1;
    i64 known_steps = 0;
    for (i64 number = 0; number < count && !stop_requested(stop); number++) {
        const i64 origin = origins[number];
        const i64 last = last_value_before(series, origin);
        double *centre = centres + number * h;
        double *spread = spreads + number * h;
        if (last < 0 || series->fit[TS_FIT_TYPICAL_SHOCK] == 0) {
            for (i64 step = 0; step < h; step++) centre[step] = NAN;
            copy_values(spread, centre, h);
            continue;
        }
        const i64 wanted_start = filter_start_for(series, &model, last);
        if (start < 0) write_row_values(series, asked->parts, wanted_start, origin, work);
        if (wanted_start != start) {
            start = wanted_start;
            const i64 reach = start + FILTER_WARM_UP + 2 * model.longest + FILTER_BLOCK;
            const i64 rows = min_i64(reach, origins[count - 1]) - start;
            write_gains(&model, work->errors + start, rows, &work->filtered);
            filter_errors(&model, work->errors + start, rows, &work->filtered);
            write_volatilities(series, &work->filtered, rows, work->volatilities);
        }
        const i64 gap = origin - last - 1;
        if (gap + h > known_steps) {
            known_steps = min_i64(2 * (gap + h), series->rows);
            write_deviations(&model, series->fit[TS_FIT_GAIN], known_steps, work->deviations);
        }
        const double shifts = doubt_of_shifts(series, last);
        continue_errors(&model, &work->filtered, last + 1 - start, gap + h, work->path);
        for (i64 step = 0; step < h; step++) {
            const i64 row = origin + step;
            const double noise = work->shock_sizes[row] * work->volatilities[last - start] *
                                 work->deviations[gap + step];
            centre[step] = work->path[gap + step] + work->wanted[row];
            /* The spread is a mean size, which for normal errors is 0.8 of a deviation. */
            spread[step] = sqrt(noise * noise + 0.64 * (work->doubts[row] + shifts));
        }
    }
}

/* Writes the centres and the errors' mean sizes, both (origins, h). A centre holds the level, the
 * carried errors and the parts that were asked for. Each series' rows reach h past its last origin.
 */
static int regression_forecast(const ts_regression_rows *panel, const ts_regressions *models,
                               const ts_regression_origins *asked, double *centres, double *spreads,
                               const ts_stop *stop) {
    ts_arena arena = {0};
    const i64 rows = most_rows(panel);
    forecast_work work;
    double **by_row[] = {&work.sums.all,     &work.sums.explained, &work.wanted,
                         &work.doubts,       &work.errors,         &work.shock_sizes,
                         &work.volatilities, &work.deviations,     &work.path};
    for (size_t i = 0; i < sizeof by_row / sizeof *by_row; i++)
        *by_row[i] = TAKE(&arena, double, rows);
    work.filtered = take_filtered_rows(&arena, rows);
    work.features = TAKE(&arena, double, TS_SPREAD_FEATURES * ROWS_A_CHUNK);
    work.bases = take_basis_cache(&arena);
    for (i64 i = panel->first; i < panel->end && !arena.failed; i++) {
        const regression_series series = series_at(panel, models, i);
        const i64 first = asked->starts[i];
        forecast_one_regression(&series, asked->rows + first, asked->starts[i + 1] - first, asked,
                                &work, centres + first * asked->h, spreads + first * asked->h,
                                stop);
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
