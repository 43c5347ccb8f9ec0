/* The filter that judges a series row by row. The view that has forecast best of late gives the
 * verdict, and all the views learn from a value unless it is set aside. */
#pragma once
#include "runs.c"

#define SHORTEST_ERROR_MEMORY 256.0 /* rows */
#define LEAST_COUNT_DEVIATION 0.25
/* A value that is set aside still counts in the spread, as if it lay no further out than its bound
 * or this many standard deviations. Otherwise the spread could never grow. */
#define LEAST_CLIP 4.0
#define LARGE_ERROR 1.5      /* standard deviations; such an error may be the start of an event */
#define JUST_ABOVE_ZERO 1e-3 /* of the expected value */
#define LARGEST_SQUARE 100.0
#define MOST_LEVERAGE                                                          \
    8.0 /* beyond it, an error tells of the columns' effects and not the noise \
         */

/* Moves every level on by one row, and returns what the views need to know of that row. */
static row_setting next_row(anomaly_filter *filter, i64 row, int gap) {
    const ts_watched *watched = filter->watched;
    column_set *columns = &filter->columns;
    filter->age++;
    for (int scale = 0; scale < SCALE_COUNT; scale++)
        filter->views[scale].base.level += filter->views[scale].base.slope;
    for (i64 c = 0; c < columns->count; c++)
        columns->states[c].base.level += columns->states[c].base.slope;

    row_setting setting;
    setting.place = seasonal_place_of(filter->stretch, time_of(filter, row), filter->counts);
    setting.surprises = columns->surprises;
    setting.column_count = columns->count;
    setting.rows_since_learned = filter->age - filter->learned_age;
    const double *values = gap || !columns->count ? NULL : watched->columns + row;
    setting.leverage = columns_observe(columns, values, watched->rows, &setting.place);
    for (i64 c = 0; c < columns->count; c++)
        baseline_learn_seasons(&columns->states[c].base, &setting.place, columns->surprises[c]);
    const double count = max_f64(filter->counts[setting.place.long_slot], 1);
    const double table_variance = max_f64(1 / count, LEAST_LONG_GAIN / (2 - LEAST_LONG_GAIN));
    setting.season_doubt = filter->stretch->long_season > 1 ? sqrt(1 + table_variance) : 1;
    setting.least_deviation = filter->is_whole ? LEAST_COUNT_DEVIATION / filter->unit : 0;
    return setting;
}

/* The view of least loss. A curved one has to win by more than rounding. */
static int best_view(const anomaly_filter *filter) {
    int best = PLAIN_SCALE;
    double least = view_loss(&filter->views[best]);
    for (int scale = best + 1; scale < SCALE_COUNT; scale++) {
        const double loss = view_loss(&filter->views[scale]);
        if (loss >= least - 1e-6) continue;
        least = loss;
        best = scale;
    }
    return best;
}

/* Writes the verdict on a value `y` whose `error` is in standard deviations. Returns the standard
 * normal point that is as far out. */
static double judge_value(const anomaly_filter *filter, const series_view *view,
                          const view_forecast *forecast, double y, double error, double *verdict) {
    double point = 0;
    for (int side = 0; side < 2; side++) {
        const tail_shape shape =
            tail_shape_of(&view->tails[side], filter->tail_count, forecast->variance_count);
        const double reach = forecast->deviation * error_size(shape, filter->watched->limit);
        const double bound = from_scale(view, forecast->mean + (side ? reach : -reach));
        verdict[side ? TS_UPPER : TS_LOWER] = filter->unit * bound;
        if (side == (error > 0)) point = normal_point(shape, fabs(error));
    }
    verdict[TS_EXPECTED] = filter->unit * from_scale(view, forecast->mean);
    if (!filter->was_negative)
        for (int part = TS_EXPECTED; part <= TS_UPPER; part++)
            verdict[part] = max_f64(verdict[part], 0);
    /* One zero is no surprise in the quiet of the night, but a run of them that was already
     * unlikely only becomes more so. */
    if (filter->outage_point > 0 && forecast->mean - to_scale(view, 0) > forecast->deviation) {
        verdict[TS_LOWER] = max_f64(verdict[TS_LOWER], JUST_ABOVE_ZERO * verdict[TS_EXPECTED]);
        if (y == 0) point = max_f64(point, filter->outage_point);
    }
    verdict[TS_TAIL] = erfc(point / sqrt(2.0));
    return point;
}

/* Learns each view's variances from `errors`, which are in its standard deviations. Those of a
 * value that is set aside are first clipped, in place. */
static void learn_variances(anomaly_filter *filter, const row_setting *setting,
                            const view_forecast *forecasts, double *errors, double y,
                            int is_aside) {
    const double memory = max_f64((double)filter->stretch->long_season, SHORTEST_ERROR_MEMORY);
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        const view_forecast *forecast = &forecasts[scale];
        double value = y;
        if (is_aside) {
            const error_tail *tail = &view->tails[errors[scale] > 0];
            const tail_shape shape =
                tail_shape_of(tail, filter->tail_count, forecast->variance_count);
            const double clip =
                max_f64(error_size(shape, filter->watched->aside_limit), LEAST_CLIP);
            errors[scale] = clamp(errors[scale], -clip, clip);
            value = from_scale(view, forecast->mean + errors[scale] * forecast->deviation);
        }
        view_learn_errors(view, setting, surprise_of(forecast, errors[scale]), filter->age, memory);
        view->log_steepness +=
            (log(steepness(view, value)) - view->log_steepness) / max_f64(view->by_lag[0].count, 1);
    }
}

/* Learns from the same `errors` each view's tails, and the spread at the row's slot. */
static void learn_tails(anomaly_filter *filter, const row_setting *setting, const double *errors,
                        int is_aside) {
    filter->tail_count = min_f64(filter->tail_count + 1, TAIL_MEMORY);
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        /* One view may find an error huge which the judge did not, and so was not clipped. */
        const double square = min_f64(errors[scale] * errors[scale], LARGEST_SQUARE);
        slot_errors *at_slot = &view->by_slot[setting->place.short_slot];
        if (filter->stretch->short_season > 1) slot_learn(at_slot, square * slot_ratio(at_slot));
        for (int side = 0; side < 2; side++) {
            error_tail *tail = &view->tails[side];
            const int is_on_side = side == (errors[scale] > 0);
            const double fourth_power = is_on_side ? 2 * square * square : 0;
            tail->fourth_power += (fourth_power - tail->fourth_power) / filter->tail_count;
            if (is_aside && is_on_side) tail->excess_runs++;
            tail->excess_runs = max_f64(tail->excess_runs - filter->allowance, 0);
        }
    }
}

/* Passes over a gap or a value that was set aside. The seasons learn the forecast in its place, or
 * else their tables would get a step beside the slots that did learn. */
static void pass_over(anomaly_filter *filter, const row_setting *setting,
                      const view_forecast *forecasts) {
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        const double error = forecasts[scale].mean - baseline_at(&view->base, &setting->place);
        baseline_learn_seasons(&view->base, &setting->place, error);
        view->past[filter->age % LONGEST_LAG].level = NAN;
    }
}

/* The first value in a slot of the season is all that is known of that slot. */
static void fill_slot(anomaly_filter *filter, const row_setting *setting, double y) {
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        const double error = to_scale(view, y) - baseline_at(&view->base, &setting->place);
        baseline_learn_seasons(&view->base, &setting->place, error);
        view->past[filter->age % LONGEST_LAG].level = NAN;
    }
    filter->counts[setting->place.long_slot] = 1;
}

/* Learns the baselines and the effects from a value whose `errors` are by view. */
static void learn_value(anomaly_filter *filter, const row_setting *setting,
                        const view_forecast *forecasts, const double *errors) {
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        const double surprise = surprise_of(&forecasts[scale], errors[scale]);
        view_learn_value(view, setting, &forecasts[scale], surprise, filter->columns.gains);
        view->past[filter->age % LONGEST_LAG] = view->latest;
    }
    columns_learn(&filter->columns, &setting->place, setting->leverage);
    filter->counts[setting->place.long_slot]++;
    filter->learned_age = filter->age;
}

/* Judges a value, and learns from it or sets it aside. Returns whether it wrote a `verdict`. */
static int observe_value(anomaly_filter *filter, const row_setting *setting,
                         const view_forecast *forecasts, double y, double *verdict) {
    double errors[SCALE_COUNT];
    for (int scale = 0; scale < SCALE_COUNT; scale++)
        errors[scale] = (to_scale(&filter->views[scale], y) - forecasts[scale].mean) /
                        forecasts[scale].deviation;
    const int best = best_view(filter);
    const series_view *view = &filter->views[best];
    const int is_judged = view->by_lag[0].count >= FEWEST_ERRORS;
    const double point =
        is_judged ? judge_value(filter, view, &forecasts[best], y, errors[best], verdict) : 0;
    const int is_aside = point > filter->watched->aside_limit;
    const int side = errors[best] > 0 ? 1 : -1;

    /* Only the start of a run tells of the spread. */
    if (!(is_aside && filter->is_after_aside) && setting->leverage < MOST_LEVERAGE) {
        double clipped[SCALE_COUNT];
        memcpy(clipped, errors, sizeof clipped);
        learn_variances(filter, setting, forecasts, clipped, y, is_aside);
        /* An error that follows a large one is part of an event, which is to be flagged. */
        if (is_judged && !filter->is_after_large) learn_tails(filter, setting, clipped, is_aside);
    }
    filter->is_after_aside = is_aside;
    filter->is_after_large = fabs(errors[best]) > LARGE_ERROR;
    if (y != 0 || filter->was_negative) filter->outage_point = 0;
    else if (side < 0 && point > filter->watched->limit) filter->outage_point = point;
    if (is_aside) pass_over(filter, setting, forecasts);
    learn_recurrence(filter, &setting->place, is_aside ? side : 0, forecasts, errors);
    if (is_aside) extend_run(filter, forecasts, y);
    else learn_value(filter, setting, forecasts, errors);
    return is_judged;
}

/* Takes the filter over one row. Returns whether it wrote a `verdict`. */
static int observe_row(anomaly_filter *filter, i64 row, double *verdict) {
    const int gap = is_watched_gap(filter->watched, row);
    const row_setting setting = next_row(filter, row, gap);
    view_forecast forecasts[SCALE_COUNT];
    for (int scale = 0; scale < SCALE_COUNT; scale++)
        forecasts[scale] = view_forecast_of(&filter->views[scale], &setting);
    if (gap) {
        pass_over(filter, &setting, forecasts);
        return 0;
    }
    note_kind(filter, filter->watched->values[row]);
    const double y = in_units(filter->watched->values[row], filter->unit);
    if (filter->counts[setting.place.long_slot] > 0)
        return observe_value(filter, &setting, forecasts, y, verdict);
    fill_slot(filter, &setting, y);
    return 0;
}

/* Starts a filter on the first rows of a stretch, and writes the `verdicts` on the others. */
static int judge_stretch(const ts_watched *watched, const ts_stretch *stretch, double *verdicts,
                         const ts_stop *stop) {
    i64 first = stretch->first;
    while (first < stretch->end && is_watched_gap(watched, first)) first++;
    if (first == stretch->end) return TS_OK;
    i64 row = first;
    while (row < stretch->end && watched->slots[row] - watched->slots[first] < start_span(stretch))
        row++;
    if (row == stretch->end) return TS_OK;

    ts_arena arena = {NULL, 0};
    anomaly_filter *filter = TAKE_ZEROS(&arena, anomaly_filter, 1);
    if (arena.failed) return arena_release(&arena, TS_OK);
    filter->watched = watched;
    filter->stretch = stretch;
    filter->first_slot = watched->slots[first];
    filter->is_whole = 1;
    filter->allowance = ALLOWED_RATE * erfc(watched->aside_limit / sqrt(2.0)) / 2;
    anomaly_filter_start(filter, first, row, &arena);
    for (; row < stretch->end && !arena.failed; row++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        double verdict[TS_VERDICT];
        if (observe_row(filter, row, verdict) && row >= stretch->judged_from)
            memcpy(verdicts + row * TS_VERDICT, verdict, sizeof verdict);
    }
    return arena_release(&arena, TS_OK);
}

static int anomalies_judge(const ts_watched *watched, const ts_stretch *stretches, i64 count,
                           double *verdicts, const ts_stop *stop) {
    int status = TS_OK;
    for (i64 i = 0; i < count && status == TS_OK; i++)
        status = judge_stretch(watched, &stretches[i], verdicts, stop);
    return status;
}
