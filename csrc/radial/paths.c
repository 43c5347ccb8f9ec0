/* Feeds the net's answers back, for QUAD paths at a time. */
#pragma once
#include "radial.h"

#include "../base/statistics.h"
#include "../rollout/windows.c"
#include "filter.c"

/* The filter forgets its start within so many rows. */
enum { FILTERED_ROWS = 100 };

/* Writes each path's answer for its entry in `times`, and moves its window, (QUAD, dim), on. */
static void step_paths(const radial_work *work, double *windows, const ts_radial_series *series,
                       const i64 *times, double *answers) {
    const i64 dim = work->net->dim;
    for (int p = 0; p < QUAD; p++) set_point(work, p, windows + p * dim, series, times[p]);
    answer_paths(work, QUAD, answers);
    for (int p = 0; p < QUAD; p++) push_front(windows + p * dim, dim, answers[p]);
}

/* Writes h steps, (count, h), from the plain window before each origin, by that origin's row of
 * `alphas`, (count, centres). */
static int radial_paths(const ts_radial *net, const ts_radial_series *series, const double *alphas,
                        const i64 *origins, i64 count, i64 h, double *out) {
    ts_arena arena = {NULL, 0};
    const radial_work work = radial_take(net, &arena);
    const radial_filter filter = filter_take(net->dim, &arena);
    double *windows = TAKE(&arena, double, QUAD * net->dim);
    double answers[QUAD];
    for (i64 first = 0, times[QUAD]; first < count && !arena.failed; first += QUAD) {
        for (int p = 0; p < QUAD; p++) {
            const i64 number = min_i64(first + p, count - 1);
            times[p] = origins[number];
            filter_start(&filter, net, series, times[p]);
            copy_values(windows + p * net->dim, filter.window, net->dim);
            use_alphas(&work, p, alphas + number * net->count);
        }
        for (i64 step = 0; step < h; step++) {
            step_paths(&work, windows, series, times, answers);
            for (int p = 0; p < QUAD; p++) times[p]++;
            for (int p = 0; p < QUAD && first + p < count; p++)
                out[(first + p) * h + step] = answers[p];
        }
    }
    return arena_release(&arena, TS_OK);
}

/* Filters up to the end of the series. Path p is blind to its last p times `lag` values. */
static void start_paths(const radial_work *work, const radial_filter *filter,
                        const ts_radial_series *past, i64 lag, int paths, double *windows) {
    const i64 dim = work->net->dim;
    const i64 end = past->length;
    const i64 first = max_i64(end - FILTERED_ROWS, min_i64(first_seen(past->y, end) + dim, end));
    filter_start(filter, work->net, past, first);
    for (i64 p = paths - 1, t = first; p >= 0; p--) {
        for (; t < end - p * lag; t++) filter_step(filter, work, past, t);
        double *window = windows + p * dim;
        copy_values(window, filter->window, dim);
        for (i64 blind = t; blind < end; blind++) {
            set_point(work, 0, window, past, blind);
            push_front(window, dim, answer_one(work));
        }
    }
}

/* Writes the forecasts from the end of `past`, (h), which fade to 0 as the paths part. */
static int forecast_path(const radial_work *work, const radial_filter *filter,
                         ts_radial_series past, const ts_fading *fading, i64 h, double *windows,
                         double *out, const ts_stop *stop) {
    const i64 origin = past.length;
    while (past.length > 0 && isnan(past.y[past.length - 1])) past.length--;
    for (i64 i = 0; i < h; i++) out[i] = past.length ? 0 : NAN;
    if (!past.length) return TS_OK;
    const int is_one_step = origin + h == past.length + 1; /* the first step is always trusted */
    start_paths(work, filter, &past, fading->lag, is_one_step ? 1 : QUAD, windows);
    if (is_one_step) {
        set_point(work, 0, windows, &past, origin);
        out[0] = answer_one(work);
        return TS_OK;
    }
    double answers[QUAD];
    double squares[QUAD - 1] = {0};
    double trust = 1;
    for (i64 t = past.length; t < origin + h && trust > 0; t++) {
        if (stop_requested(stop)) return TS_STOPPED;
        const i64 times[QUAD] = {t, t, t, t};
        step_paths(work, windows, &past, times, answers);
        if (t >= origin) out[t - origin] = trust * answers[0];
        for (int p = 1; p < QUAD; p++)
            squares[p - 1] +=
                ((answers[p] - answers[0]) * (answers[p] - answers[0]) - squares[p - 1]) /
                fading->memory;
        const double doubt = median_of(squares, QUAD - 1);
        trust = min_f64((fading->lost - doubt) / (fading->lost - fading->doubted), trust);
    }
    return TS_OK;
}

/* Writes the filtered and faded forecasts from each origin, (count, h). */
static int radial_forecast(const ts_radial *net, const ts_radial_series *series,
                           const ts_fading *fading, const i64 *origins, i64 count, i64 h,
                           double *out, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const radial_work work = radial_take(net, &arena);
    const radial_filter filter = filter_take(net->dim, &arena);
    double *windows = TAKE(&arena, double, QUAD * net->dim);
    int status = TS_OK;
    for (i64 o = 0; o < count && !arena.failed && status == TS_OK; o++) {
        const ts_radial_series past = {series->y, series->x, origins[o], series->x_length};
        status = stop_requested(stop)
                     ? TS_STOPPED
                     : forecast_path(&work, &filter, past, fading, h, windows, out + o * h, stop);
    }
    return arena_release(&arena, status);
}

/* Answers questions as a part of a blend, whose points have `dim` lags of every column. */
static void radial_step(const radial_work *work, const ts_windows *windows, const question *asked,
                        i64 count, double *answers) {
    const ts_radial *net = work->net;
    for (i64 q = 0; q < count; q++) {
        const double *point = asked[q].point;
        for (i64 j = 0; j < net->dim; j++)
            work->points[j] = clamp((point[j] - net->mean) / net->spread, -1e9, 1e9);
        for (i64 j = 0; j < net->terms - net->dim; j++)
            work->points[net->dim + j] = point[(1 + j / net->x_lags) * net->dim + j % net->x_lags];
        multiply(work->points, work->points, net->weights, net->terms);
        answers[q] =
            net->mean + net->spread * answer_one(work) + (windows->difference ? asked[q].last : 0);
    }
}
