/* The state of the filter, and how it starts from a series' first rows. */
#pragma once
#include "columns.c"
#include "view.c"

#define SHIFT_SHARE 0.1   /* of the mean size of the first values */
#define COUNT_SHIFT 0.375 /* Anscombe's, for the root of a Poisson count */

/* Flags that follow one another with only short breaks. Ages count rows from the start. */
typedef struct {
    i64 first_age, last_age, flags;
} flag_run;

/* `unit` is that in which the views see the values, and `allowance` is the runs of flags that a
 * row allows each side. `counts` holds the values learned from in each
 * long slot. `strikes` holds the flags in a row at each long slot and then at each short one; those
 * below the interval count down. `is_whole` and `was_negative` are of the values so far.
 * `outage_point` is the normal point of the last flag in a run of zeros under way, or else 0. */
typedef struct {
    const ts_watched *watched;
    const ts_stretch *stretch;
    series_view views[SCALE_COUNT];
    column_set columns;
    double unit, tail_count, allowance, outage_point, *counts;
    i64 *strikes;
    i64 first_slot, age, learned_age;
    flag_run run;
    int is_whole, was_negative, is_after_aside, is_after_large;
} anomaly_filter;

/* Whether a row's value or any of its columns is NaN. */
TS_INLINE int is_watched_gap(const ts_watched *watched, i64 row) {
    int gap = isnan(watched->values[row]);
    for (i64 c = 0; c < watched->column_count; c++)
        gap |= isnan(watched->columns[c * watched->rows + row]);
    return gap;
}

/* Notes whether a value is whole, and whether it is negative. */
TS_INLINE void note_kind(anomaly_filter *filter, double value) {
    filter->is_whole &= value == floor(value);
    filter->was_negative |= value < 0;
}

/* The slots from the filter's first. A clock that is put back can bring a slot from before it. */
TS_INLINE i64 time_of(const anomaly_filter *filter, i64 row) {
    return max_i64(filter->watched->slots[row] - filter->first_slot, 0);
}

/* Lays the rows [first, end) of `values` out by time in `start`, with NaN where there is none. */
static void lay_out_start(const anomaly_filter *filter, const double *values, i64 first, i64 end,
                          double *start) {
    for (i64 t = 0; t < start_span(filter->stretch); t++) start[t] = NAN;
    for (i64 row = first; row < end; row++)
        if (!is_watched_gap(filter->watched, row)) start[time_of(filter, row)] = values[row];
}

/* Marks all the earlier states of a view as not learned from. */
static void forget_past(series_view *view) {
    for (int lag = 0; lag < LONGEST_LAG; lag++) view->past[lag].level = NAN;
}

/* Starts the baselines from the rows [first, end), of which the first is no gap. */
static void anomaly_filter_start(anomaly_filter *filter, i64 first, i64 end, ts_arena *arena) {
    const ts_watched *watched = filter->watched;
    const ts_stretch *stretch = filter->stretch;
    const i64 span = start_span(stretch);
    double *start = TAKE(arena, double, 3 * span);
    filter->counts = TAKE(arena, double, stretch->long_season);
    filter->strikes = TAKE_ZEROS(arena, i64, stretch->long_season + stretch->short_season);
    filter->columns = columns_take(watched->column_count, arena);
    if (arena->failed) return;
    double *scaled = start + span;
    double *scratch = scaled + span;

    lay_out_start(filter, watched->values, first, end, start);
    double seen = 0;
    for (i64 t = 0; t < span; t++) {
        if (isnan(start[t])) continue;
        seen++;
        filter->unit += (fabs(start[t]) - filter->unit) / seen;
        note_kind(filter, start[t]);
    }
    if (filter->unit == 0) filter->unit = 1;
    for (int scale = 0; scale < SCALE_COUNT; scale++) {
        series_view *view = &filter->views[scale];
        view->scale = (value_scale)scale;
        view->shift = filter->is_whole ? COUNT_SHIFT / filter->unit : SHIFT_SHARE;
        if (scale == LOG_SCALE) view->shift = max_f64(view->shift, SHIFT_SHARE);
        for (i64 t = 0; t < span; t++)
            scaled[t] = isnan(start[t]) ? NAN : to_scale(view, in_units(start[t], filter->unit));
        view->base = baseline_start(stretch, scaled, filter->counts, scratch, arena);
        view->effects = TAKE_ZEROS(arena, double, watched->column_count);
        view->by_slot = TAKE_ZEROS(arena, slot_errors, stretch->short_season);
        forget_past(view);
    }
    for (i64 c = 0; c < watched->column_count; c++) {
        column_state *state = &filter->columns.states[c];
        lay_out_start(filter, watched->columns + c * watched->rows, first, end, start);
        column_measure(state, start, span);
        state->base = baseline_start(stretch, start, filter->counts, scratch, arena);
    }
}
