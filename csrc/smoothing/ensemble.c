/* Fits every form of smoothing to each series of a panel, and weights them by a backtest.
 *
 * A short backtest is noisy, so it only tilts a fixed prior and drops what clearly fails:
 * weight = prior * (error / least error)^-2, or 0 beyond twice the least error.
 */
#pragma once
#include "ensemble.h"

#include "../base/linalg.c"
#include "../base/statistics.h"
#include "form_search.c"
#include "recursion.c"
#include "seasons.c"

enum { FEWEST_HELD = 18, LONGEST_BACKTEST = 48 };
static const double ENSEMBLE_CUTOFF = 2;
static const double FORM_PRIORS[TS_FORMS] = {0.5, 1, 1, 0.5, 0.3};

/* `head_models` is (TS_FORMS, TS_SLOTS + season), `origins` (held), `forecasts` (TS_FORMS, held,
 * h).
 */
typedef struct {
    form_search forms;
    season_search seasons;
    forecast_room room;
    double *head_models, *forecasts;
    i64 *origins;
    const ts_stop *stop;
} ensemble_work;

/* Adds each form's share of its forecasts to `out`, laid out as `add_forecasts` says. A `spacing`
 * above 0 needs every share to be above 0. */
static void add_forms(const smoothing_request *asked, const double *models, const double *shares,
                      i64 season, const forecast_room *room, double *out, i64 spacing) {
    const i64 size = TS_SLOTS + season;
    for (int first = 0, end = 0; first < TS_FORMS; first = end) {
        const int multiplies = models[first * size + TS_MULTIPLIES] != 0;
        const double *alike[TS_FORMS];
        double their_shares[TS_FORMS];
        int count = 0;
        for (; end < TS_FORMS && (models[end * size + TS_MULTIPLIES] != 0) == multiplies; end++) {
            if (!(shares[end] > 0)) continue;
            alike[count] = models + end * size;
            their_shares[count++] = shares[end];
        }
        add_forecasts(asked, alike, their_shares, count, season, room, out + first * spacing,
                      spacing);
    }
}

/* Fills one start from `y`, whose first value is no gap. A season is used once it has come round
 * twice, as far as its slots stand out from the noise. It multiplies if no value is near zero. */
static void read_ensemble_start(ensemble_work *work, int part, const double *y, i64 length,
                                i64 season) {
    double trust = 0;
    if (season > 1 && length >= 2 * season) {
        start_season_search(&work->seasons, y, length);
        trust = max_f64(1 - 1 / max_f64(test_season(&work->seasons, season).ratio, 1e-9), 0);
        /* Its last bits depend on the instruction set, and must not steer the search. */
        trust = (float)trust;
    }
    const value_range range = range_of(y, length);
    const int multiplies = season > 1 && range.high > 0 && range.low >= 0.01 * range.high;
    read_start(work->forms.starts + part, y, length, season, multiplies, trust);
}

/* Fits the forms to the whole series, into `models`, and to all but its last `held` values. */
static void fit_forms(ensemble_work *work, const double *y, i64 length, i64 season, i64 held,
                      double *models) {
    form_search *search = &work->forms;
    const i64 leading = first_seen(y, length);
    read_ensemble_start(work, 0, y + leading, length - leading - held, season);
    read_ensemble_start(work, 1, y + leading, length - leading, season);
    const smoothing_start starts[2] = {search->starts[0], search->starts[1]};
    const int are_alike = starts[0].multiplies == starts[1].multiplies;
    for (int part = 0; part < 2; part++) {
        if (!are_alike) { /* which is rare: then each takes all the lanes in turn */
            search->starts[0] = starts[part];
            search->starts[1] = starts[part];
        }
        if (part == 0 || !are_alike) search_forms(search, work->stop);
        double *out = part ? models : work->head_models;
        write_form_models(search, part, leading, out);
        write_last_season_model(y[leading], season, out + TS_LAST_SEASON * (TS_SLOTS + season));
    }
    memcpy(search->starts, starts, sizeof starts);
}

/* Writes the mean absolute error of each of the head's models over the last `held` values, from
 * every origin among them. It is NaN if they are all gaps. */
static void backtest_forms(const ensemble_work *work, const double *y, i64 length, i64 season,
                           i64 held, double *errors) {
    static const double halves[TS_FORMS] = {0.5, 0.5, 0.5, 0.5, 0.5}; /* which cannot overflow */
    const i64 h = min_i64(held, LONGEST_BACKTEST);
    const i64 cells = held * h;
    for (i64 number = 0; number < held; number++) work->origins[number] = length - held + number;
    const smoothing_request asked = {y, work->origins, held, h};
    clear(work->forecasts, TS_FORMS * cells);
    add_forms(&asked, work->head_models, halves, season, &work->room, work->forecasts, cells);
    const double weight = 1 / (double)cells;
    double totals[TS_FORMS] = {0};
    double count = 0;
    for (i64 number = 0; number < held; number++)
        for (i64 step = 0; step < min_i64(h, held - number); step++) {
            const double half = y[work->origins[number] + step] / 2;
            if (isnan(half)) continue;
            const double *forecasts = work->forecasts + number * h + step;
            TS_UNROLLED_FOR (int form = 0; form < TS_FORMS; form++)
                totals[form] += weight * fabs(half - forecasts[form * cells]);
            count++;
        }
    for (int form = 0; form < TS_FORMS; form++)
        errors[form] = count > 0 ? totals[form] * (2 * (double)cells / count) : NAN;
}

/* How many of the last values of a `span` the backtest holds out, or 0 for no backtest. */
static i64 held_out(i64 span, i64 season) {
    i64 held = min_i64(span / 3, max_i64(2 * season, FEWEST_HELD));
    if (span >= 2 * season) held = min_i64(held, span - 2 * season);
    return held < 2 ? 0 : held;
}

/* Writes each form's weight. Errors that are NaN leave the priors as they are. */
static void weigh_forms(const double *errors, double largest_value, double *weights) {
    const double lowest = range_of(errors, TS_FORMS).low;
    const double rounding = 1e-13 * largest_value;
    for (int form = 0; form < TS_FORMS; form++) {
        const double worse = max_f64((errors[form] + rounding) / (lowest + rounding), 1);
        weights[form] = worse > ENSEMBLE_CUTOFF ? 0 : FORM_PRIORS[form] / (worse * worse);
    }
    const double total = sum_of(weights, TS_FORMS);
    for (int form = 0; form < TS_FORMS; form++) weights[form] /= total;
}

/* Takes room for the largest of the series [first, end). */
static void take_ensemble_work(ensemble_work *work, const ts_ensembles *panel, i64 first, i64 end,
                               ts_arena *arena) {
    i64 length = 1;
    i64 season = 1;
    for (i64 i = first; i < end; i++) {
        length = max_i64(length, panel->offsets[i + 1] - panel->offsets[i]);
        season = max_i64(season, panel->seasons[i]);
    }
    const i64 held = min_i64(length, max_i64(2 * season, FEWEST_HELD));
    take_form_search(&work->forms, length, season, arena);
    work->seasons = take_season_search(length, season, arena);
    work->room = take_forecast_room(season, LONGEST_BACKTEST, arena);
    work->head_models = TAKE(arena, double, TS_FORMS * (TS_SLOTS + season));
    work->forecasts = TAKE(arena, double, TS_FORMS * held * LONGEST_BACKTEST);
    work->origins = TAKE(arena, i64, held);
}

/* Writes the models of the series [first, end), and their errors and weights, (series, TS_FORMS).
 */
static int ensemble_fit(const ts_ensembles *panel, i64 first, i64 end, double *models,
                        double *errors, double *weights, const ts_stop *stop) {
    ts_arena arena = {0};
    ensemble_work work = {.stop = stop};
    take_ensemble_work(&work, panel, first, end, &arena);
    for (i64 i = first; i < end && !arena.failed && !stop_requested(stop); i++) {
        const double *y = panel->values + panel->offsets[i];
        const i64 length = panel->offsets[i + 1] - panel->offsets[i];
        const i64 season = panel->seasons[i];
        const i64 span = length - first_seen(y, length);
        const i64 held = held_out(span, season);
        double *series_models = models + panel->model_offsets[i];
        double *series_errors = errors + i * TS_FORMS;
        clear(series_models, TS_FORMS * (TS_SLOTS + season));
        for (int form = 0; form < TS_FORMS; form++) series_errors[form] = NAN;
        if (span) fit_forms(&work, y, length, season, held, series_models);
        if (held) backtest_forms(&work, y, length, season, held, series_errors);
        weigh_forms(series_errors, largest_size(y, length), weights + i * TS_FORMS);
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

/* Writes the weighted forecasts, (count, h). Origin o is row rows[o] of series[o]. The origins of
 * one series ascend, and lie side by side. */
static int ensemble_forecast(const ts_ensembles *panel, const double *models, const double *weights,
                             const i64 *series, const i64 *rows, i64 count, i64 h, double *out) {
    ts_arena arena = {0};
    i64 longest_season = 1;
    for (i64 o = 0; o < count; o++)
        longest_season = max_i64(longest_season, panel->seasons[series[o]]);
    const forecast_room room = take_forecast_room(longest_season, h, &arena);
    for (i64 first = 0, end = 0; first < count && !arena.failed; first = end) {
        const i64 i = series[first];
        while (end < count && series[end] == i) end++;
        const smoothing_request asked = {panel->values + panel->offsets[i], rows + first,
                                         end - first, h};
        clear(out + first * h, asked.count * h);
        add_forms(&asked, models + panel->model_offsets[i], weights + i * TS_FORMS,
                  panel->seasons[i], &room, out + first * h, 0);
    }
    return arena_release(&arena, TS_OK);
}
