/* The net's answers, and an extended Kalman filter whose state is the window. */
#pragma once
#include "radial.h"

#include "strips.c"

#define PROCESS_NOISE 0.03 /* of the observations' variance */

/* A net at work on up to QUAD paths. `points` is (QUAD, terms), `alphas` (QUAD, padded centres),
 * and `slopes` (padded centres). */
typedef struct {
    const ts_radial *net;
    point_strips centres;
    double *points, *alphas, *slopes;
} radial_work;

/* Gives one path its own alphas, (centres). */
static void use_alphas(const radial_work *work, int path, const double *alphas) {
    copy_values(work->alphas + path * work->centres.strips * STRIP + work->centres.padding, alphas,
                work->net->count);
}

static radial_work radial_take(const ts_radial *net, ts_arena *arena) {
    radial_work work = {net, strips_take(net->centres, net->count, net->terms, arena), NULL, NULL,
                        NULL};
    work.points = TAKE_ZEROS(arena, double, QUAD * net->terms);
    work.alphas = TAKE_ZEROS(arena, double, QUAD * work.centres.strips * STRIP);
    work.slopes = TAKE(arena, double, work.centres.strips * STRIP);
    for (int path = 0; path < QUAD && !arena->failed; path++) use_alphas(&work, path, net->alphas);
    return work;
}

/* Sets a path's point for the target at time t, after a `window` that has its newest value
 * first. */
static void set_point(const radial_work *work, int path, const double *window,
                      const ts_radial_series *series, i64 t) {
    const ts_radial *net = work->net;
    double *point = work->points + path * net->terms;
    multiply(point, window, net->weights, net->dim);
    for (i64 j = 0; j < net->terms - net->dim; j++) {
        const i64 at = max_i64(min_i64(t - j % net->x_lags, series->x_length - 1), 0);
        point[net->dim + j] =
            net->weights[net->dim + j] * series->x[j / net->x_lags * series->x_length + at];
    }
}

/* Writes the net's answer at each path's point. A single path also leaves its `slopes`: each
 * alpha times the cube of its unit. */
TS_INLINE void answer_paths(const radial_work *work, const int paths, double *answers) {
    const i64 terms = work->net->terms;
    const i64 size = work->centres.strips * STRIP;
    double halves[QUAD], distances[QUAD * STRIP];
    vd sums[QUAD];
    for (int p = 0; p < paths; p++) {
        halves[p] = half_square(work->points + p * terms, terms);
        sums[p] = vd_set(0);
    }
    for (i64 at = 0; at < size; at += STRIP) {
        half_distances(&work->centres, at / STRIP, work->points, halves, 1, terms, paths,
                       distances);
        for (int p = 0; p < paths; p++)
            for (int r = 0; r < STRIP; r += VD) {
                const vd unit = radial_unit(vd_load(distances + p * STRIP + r));
                const vd part = vd_mul(unit, vd_load(work->alphas + p * size + at + r));
                sums[p] = vd_add(sums[p], part);
                if (paths == 1) vd_store(work->slopes + at + r, vd_mul(part, vd_mul(unit, unit)));
            }
    }
    for (int p = 0; p < paths; p++)
        answers[p] = clamp(vd_total(sums[p]), work->net->low, work->net->high);
}

/* The net's answer at the first path's point. */
static double answer_one(const radial_work *work) {
    double answer;
    answer_paths(work, 1, &answer);
    return answer;
}

/* Moves a window on by one value, and drops its oldest. */
TS_INLINE void push_front(double *window, i64 dim, double value) {
    memmove(window + 1, window, (size_t)(dim - 1) * sizeof *window);
    window[0] = value;
}

/* Writes the gradient of the last single answer by each value of the window, (dim). */
static void answer_gradient(const radial_work *work, double *lanes, double *gradient) {
    const i64 dim = work->net->dim;
    vd total = vd_set(0);
    clear(lanes, dim * VD);
    for (i64 at = 0; at < work->centres.strips * STRIP; at += 3 * VD) {
        const double *centres =
            work->centres.values + at / STRIP * STRIP * work->net->terms + at % STRIP;
        const vd a = vd_load(work->slopes + at);
        const vd b = vd_load(work->slopes + at + VD);
        const vd c = vd_load(work->slopes + at + 2 * VD);
        total = vd_add(total, vd_add(a, vd_add(b, c)));
        for (i64 j = 0; j < dim; j++) {
            const vd sum = vd_fma(a, vd_load(centres),
                                  vd_fma(b, vd_load(centres + VD), vd_load(lanes + j * VD)));
            vd_store(lanes + j * VD, vd_fma(c, vd_load(centres + 2 * VD), sum));
            centres += STRIP;
        }
    }
    for (i64 j = 0; j < dim; j++)
        gradient[j] = work->net->weights[j] *
                      (vd_total(vd_load(lanes + j * VD)) - vd_total(total) * work->points[j]);
}

/* The filter's state. Variances are in units of the observations'.
 *
 * window: (dim), newest first. covariance: (dim, dim).
 * gradient, cross: (dim), the answer's gradient, and its covariance with the window.
 * lanes: (dim, VD), scratch. */
typedef struct {
    double *window, *covariance, *gradient, *cross, *lanes;
} radial_filter;

static radial_filter filter_take(i64 dim, ts_arena *arena) {
    double *room = TAKE(arena, double, dim * (dim + 3 + VD));
    if (!room) return (radial_filter){NULL, NULL, NULL, NULL, NULL};
    return (radial_filter){room, room + (3 + VD) * dim, room + dim, room + 2 * dim, room + 3 * dim};
}

/* Starts the filter with the window before time `end`. A gap takes the nearest earlier value, or
 * else a later one. */
static void filter_start(const radial_filter *filter, const ts_radial *net,
                         const ts_radial_series *series, i64 end) {
    const i64 dim = net->dim;
    double held = NAN;
    for (i64 t = max_i64(end - dim, 0); t < series->length && isnan(held); t++) held = series->y[t];
    if (isnan(held)) held = 0;
    for (i64 t = end - dim; t < end; t++) {
        if (t >= 0 && !isnan(series->y[t])) held = series->y[t];
        filter->window[end - 1 - t] = held;
    }
    for (i64 i = 0; i < dim * dim && net->noise > 0; i++)
        filter->covariance[i] = i % (dim + 1) == 0;
}

/* Moves the window on past time t. Without noise, that takes the net only at a gap. */
static void filter_step(const radial_filter *filter, const radial_work *work,
                        const ts_radial_series *series, i64 t) {
    const i64 dim = work->net->dim;
    const double seen = series->y[t];
    double *covariance = filter->covariance;
    double answer = seen;
    if (work->net->noise > 0 || isnan(seen)) {
        set_point(work, 0, filter->window, series, t);
        answer = answer_one(work);
    }
    push_front(filter->window, dim, answer);
    if (!(work->net->noise > 0)) return;
    answer_gradient(work, filter->lanes, filter->gradient);
    for (i64 i = 0; i < dim; i++)
        filter->cross[i] = dot(covariance + i * dim, filter->gradient, dim);
    const double variance = max_f64(dot(filter->cross, filter->gradient, dim), 0) + PROCESS_NOISE;
    const double kept = min_f64(1e4 / variance, 1); /* a long gap would let it grow without end */
    push_front(filter->cross, dim, variance);
    memmove(covariance + dim + 1, covariance,
            (size_t)max_i64(dim * dim - dim - 1, 0) * sizeof *covariance);
    for (i64 i = 0; i < dim; i++) {
        covariance[i] = filter->cross[i];
        covariance[i * dim] = filter->cross[i];
    }
    for (i64 i = 0; i < dim * dim && isnan(seen); i++) covariance[i] *= kept;
    if (isnan(seen)) return;
    add_scaled(filter->window, (seen - answer) / (variance + 1), filter->cross, dim);
    for (i64 i = 0; i < dim; i++)
        add_scaled(covariance + i * dim, -filter->cross[i] / (variance + 1), filter->cross, dim);
}

/* Writes the filtered series, (length): each value as it is when it leaves the window. Gaps
 * stay. */
static int radial_smooth(const ts_radial *net, const ts_radial_series *series, double *out,
                         const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const radial_work work = radial_take(net, &arena);
    const radial_filter filter = filter_take(net->dim, &arena);
    const i64 n = series->length;
    const i64 dim = net->dim;
    if (arena.failed) return arena_release(&arena, TS_OK);
    filter_start(&filter, net, series, min_i64(dim, n));
    for (i64 t = dim; t < n; t++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        out[t - dim] = filter.window[dim - 1];
        filter_step(&filter, &work, series, t);
    }
    for (i64 j = 0; j < min_i64(dim, n); j++) out[n - 1 - j] = filter.window[j];
    for (i64 t = 0; t < n; t++) out[t] = isnan(series->y[t]) ? NAN : out[t];
    return arena_release(&arena, TS_OK);
}
