/* How flags that go on, or come back every cycle, become the usual. */
#pragma once
#include "state.c"

#define STRIKES 3 /* flags in a row at one slot of a season, which then make it the usual */

/* Counts a strike on one `side`, -1 or 1, or clears them for 0. Returns how many there now are. */
TS_INLINE i64 strike(i64 *strikes, int side) {
    *strikes = *strikes * side > 0 ? *strikes + side : side;
    return *strikes * side;
}

/* A slot that is flagged cycle after cycle has a new usual value. One whose table rests on a single
 * value gives way sooner, since that value may have been the unusual one. */
static void learn_recurrence(anomaly_filter *filter, const seasonal_place *place, int side,
                             const view_forecast *forecasts, const double *errors) {
    const ts_stretch *stretch = filter->stretch;
    if (stretch->long_season == 1) return;
    i64 *of_long = &filter->strikes[place->long_slot];
    i64 *of_short = &filter->strikes[stretch->long_season + place->short_slot];
    const i64 long_strikes = strike(of_long, side);
    const int recurs_short = strike(of_short, side) >= STRIKES;
    const int recurs_long =
        long_strikes >= STRIKES || (double)long_strikes > filter->counts[place->long_slot];
    if (!recurs_short && !recurs_long) return;
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        baseline *base = &filter->views[scale].base;
        double *entry = recurs_short ? &base->by_short_slot[place->short_slot]
                                     : &base->by_long_slot[place->long_slot];
        *entry += errors[scale] * forecasts[scale].deviation;
    }
    *of_long = 0;
    *of_short = 0;
}

/* Moves each view to the mean of the run. Its spread becomes at least that within the run, and
 * is quick to change again. `surprises` are those of the run's last value, by view. */
static void take_new_level(anomaly_filter *filter, const double *surprises) {
    const ts_stretch *stretch = filter->stretch;
    const double flags = (double)filter->run.flags;
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        const double mean = view->run_sum / flags;
        const double variance = view->run_squares / flags - mean * mean;
        view->base.level += mean;
        view->latest.deviation = surprises[scale] - mean;
        view->log_steepness = view->run_log_steepness / flags;
        for (int number = 0; number < LAG_COUNT; number++) {
            lag_errors *errors = &view->by_lag[number];
            errors->variance = max_f64(errors->variance, variance);
            errors->count = min_f64(errors->count, max_f64(flags, FEWEST_ERRORS));
        }
        forget_past(view);
    }
    memset(filter->strikes, 0,
           (size_t)(stretch->long_season + stretch->short_season) * sizeof(i64));
    filter->learned_age = filter->age;
    filter->run.flags = 0;
    filter->is_after_aside = 0;
    filter->outage_point = 0;
}

/* Adds a value that was set aside to the run. A run becomes the new level once it has lasted long
 * enough with most of its rows flagged. */
static void extend_run(anomaly_filter *filter, const view_forecast *forecasts, double y) {
    const i64 patience = filter->stretch->patience;
    flag_run *run = &filter->run;
    const i64 length = filter->age - run->first_age + 1;
    const int is_over = 3 * (filter->age - run->last_age - 1) > patience;
    if (is_over || (length > patience && 2 * (run->flags + 1) < length)) run->flags = 0;
    if (!run->flags) run->first_age = filter->age;
    double surprises[SCALE_COUNT];
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        if (!run->flags) view->run_sum = view->run_squares = view->run_log_steepness = 0;
        surprises[scale] = to_scale(view, y) - forecasts[scale].usual;
        view->run_sum += surprises[scale];
        view->run_squares += surprises[scale] * surprises[scale];
        view->run_log_steepness += log(steepness(view, y));
    }
    run->flags++;
    run->last_age = filter->age;
    const i64 lasted = filter->age - run->first_age + 1;
    if (lasted >= patience && 2 * run->flags >= lasted) take_new_level(filter, surprises);
}
