/* A probe of whether what followed similar past windows beats a linear model, as it does in chaos.
 * The linear model is the seasonal autoregression. */
#pragma once
#include "ordinary.h"

#include "seasonal_ar.c"

enum {
    FEWEST_PROBED_ROWS = 100,
    PROBED_ROWS = 1500,  /* the latest */
    PROBED_WINDOWS = 48, /* that are forecast */
    PROBE_NEIGHBOURS = 3,
    PROBE_EXCLUDED = 24, /* rows on either side of a window, whose windows share its future */
    PROBE_STEPS = 16,
    PROBE_FIRST = 24, /* the first row that has every window before it */
    PROBE_SHAPES = 3,
    PROBE_BLOCK = 4 * VF
};
static const float PROBE_LAG_DECAY = 0.625f; /* the weight of each lag over the one before */

/* A window has `lags` values that lie `delay` rows apart. The steps [first_step, end_step) count.
 */
typedef struct {
    int lags, delay, first_step, end_step;
} probe_shape;

/* One for a map, and two for flows. */
static const probe_shape PROBE_WINDOW_SHAPES[PROBE_SHAPES] = {
    {2, 1, 0, 1}, {6, 1, 2, 6}, {8, 3, 8, PROBE_STEPS}};

/* One series under the probe.
 *
 * z, singles: (length), its values from the first one, in the model's unit, with gaps bridged.
 * distances: (length). It and `singles` have room for PROBE_BLOCK more.
 * linear: the linear model's forecasts from each of `origins`, on the scale of z. */
typedef struct {
    ar_fit_work fit;
    double *model, *z;
    float *singles, *distances;
    i64 length, origins[PROBED_WINDOWS];
    double linear[PROBED_WINDOWS * PROBE_STEPS];
} probe_work;

/* Writes the squared distance from the window before `origin` to that before each row up to `end`.
 * Rows close in time, and those that fill the last block, are infinitely far. */
static void write_probe_distances(const probe_work *work, const probe_shape *shape, i64 origin,
                                  i64 end) {
    const float *z = work->singles;
    float *distances = work->distances;
    for (i64 row = PROBE_FIRST; row < end; row += PROBE_BLOCK) {
        vf sums[4] = {vf_set(0), vf_set(0), vf_set(0), vf_set(0)};
        float weight = 1;
        for (int k = 0; k < shape->lags; k++) {
            const i64 lag = 1 + k * shape->delay;
            TS_UNROLLED_FOR (int v = 0; v < 4; v++) {
                const vf away = vf_sub(vf_load(z + row - lag + v * VF), vf_set(z[origin - lag]));
                sums[v] = vf_add(sums[v], vf_mul(vf_set(weight), vf_mul(away, away)));
            }
            weight *= PROBE_LAG_DECAY;
        }
        TS_UNROLLED_FOR (int v = 0; v < 4; v++) vf_store(distances + row + v * VF, sums[v]);
    }
    for (i64 row = end; row < end + PROBE_BLOCK; row++) distances[row] = INFINITY;
    const i64 excluded_end = min_i64(origin + PROBE_EXCLUDED + 1, end);
    for (i64 row = origin - PROBE_EXCLUDED; row < excluded_end; row++) distances[row] = INFINITY;
}

/* A distance that the three nearest rows are within: the third least of the lanes' least ones. */
static float bound_of_nearest(const float *distances, i64 end) {
    vf lane_least = vf_set(INFINITY);
    for (i64 row = PROBE_FIRST; row < end; row += 2 * VF)
        lane_least =
            vf_min(vf_min(vf_load(distances + row), vf_load(distances + row + VF)), lane_least);
    float lanes[VF];
    vf_store(lanes, lane_least);
    double least[PROBE_NEIGHBOURS] = {INFINITY, INFINITY, INFINITY};
    for (int lane = 0; lane < VF; lane++) {
        double passed_on = lanes[lane];
        TS_UNROLLED_FOR (int k = 0; k < PROBE_NEIGHBOURS; k++) {
            const double kept = min_f64(passed_on, least[k]);
            passed_on = max_f64(passed_on, least[k]);
            least[k] = kept;
        }
    }
    return (float)least[PROBE_NEIGHBOURS - 1];
}

/* Writes the rows whose windows are nearest that before `origin`. Ties go to the earliest. */
static void find_probe_neighbours(const probe_work *work, const probe_shape *shape, i64 origin,
                                  i64 *nearest) {
    const i64 end = work->length - PROBE_STEPS;
    const float *distances = work->distances;
    write_probe_distances(work, shape, origin, end);
    const vf bound = vf_set(bound_of_nearest(distances, end));
    float least[PROBE_NEIGHBOURS];
    for (int k = 0; k < PROBE_NEIGHBOURS; k++) {
        least[k] = INFINITY;
        nearest[k] = PROBE_FIRST;
    }
    for (i64 first = PROBE_FIRST; first < end; first += PROBE_BLOCK) {
        uint64_t within = 0;
        TS_UNROLLED_FOR (int v = 0; v < 4; v++)
            within |= (uint64_t)vf_le(vf_load(distances + first + v * VF), bound) << (v * VF);
        for (; within; within &= within - 1) {
            const i64 row = first + lowest_of_64(within);
            int k = PROBE_NEIGHBOURS - 1;
            if (!(distances[row] < least[k])) continue;
            for (; k > 0 && least[k - 1] > distances[row]; k--) {
                least[k] = least[k - 1];
                nearest[k] = nearest[k - 1];
            }
            least[k] = distances[row];
            nearest[k] = row;
        }
    }
}

/* The neighbours' absolute error over the linear model's, with the shape that suits them best. */
static double least_error_ratio(const probe_work *work) {
    const double *z = work->z;
    double least = INFINITY;
    for (int number = 0; number < PROBE_SHAPES; number++) {
        const probe_shape *shape = PROBE_WINDOW_SHAPES + number;
        double neighbour_errors = 1e-300;
        double linear_errors = 1e-300;
        for (i64 o = 0; o < PROBED_WINDOWS; o++) {
            i64 nearest[PROBE_NEIGHBOURS];
            find_probe_neighbours(work, shape, work->origins[o], nearest);
            for (int step = shape->first_step; step < shape->end_step; step++) {
                const double actual = z[work->origins[o] + step];
                double total = 0;
                for (int k = 0; k < PROBE_NEIGHBOURS; k++) total += z[nearest[k] + step];
                neighbour_errors += fabs(total / PROBE_NEIGHBOURS - actual);
                linear_errors += fabs(work->linear[o * PROBE_STEPS + step] - actual);
            }
        }
        least = min_f64(neighbour_errors / linear_errors, least);
    }
    return least;
}

/* Whether the series swings, and can be followed: over the last step of the probe it moves about as
 * far as it lies from its mean, as no trend or walk does, and the linear model errs by far less. */
static int swings(const probe_work *work) {
    const double mean = mean_of(work->z, work->length);
    double errors = 0;
    double away = 0;
    double moved = 0;
    for (i64 o = 0; o < PROBED_WINDOWS; o++) {
        const double *last = work->z + work->origins[o] + PROBE_STEPS - 1;
        errors += fabs(work->linear[(o + 1) * PROBE_STEPS - 1] - *last);
        away += fabs(mean - *last);
        moved += max_f64(fabs(last[-PROBE_STEPS] - *last), fabs(last[-PROBE_STEPS / 2] - *last));
    }
    return moved > 0.9 * away && errors < 0.65 * away;
}

/* The sum of squares of the powered values about their mean, with gaps bridged. */
static double powered_squares(const probe_work *work, const double *y) {
    double *powered = work->fit.powered;
    write_powered(y, work->length, work->model, powered);
    bridge_gaps(powered, work->length);
    const double mean = mean_of(powered, work->length);
    for (i64 t = 0; t < work->length; t++) powered[t] -= mean;
    return dot(powered, powered, work->length) + 1e-300;
}

/* Writes the three numbers that `nonlinearity` describes, for a series that begins with a value. */
static int probe_series(probe_work *work, const double *y, i64 length, const double *seasons,
                        double *out) {
    const i64 slots = (i64)seasons[0];
    const double *model = work->model;
    fit_seasonal_ar(&work->fit, y, length, seasons, slots, work->model);
    if (!(model[TS_AR_VARIANCE] > 1e-18)) return TS_OK;
    work->length = length;
    const i64 first = max_i64(PROBE_FIRST, terms_of(model).furthest);
    for (i64 o = 0; o < PROBED_WINDOWS; o++)
        work->origins[o] = first + o * (length - PROBE_STEPS - first) / PROBED_WINDOWS;
    const int status = forecast_seasonal_ar(y, model, slots, work->origins, PROBED_WINDOWS,
                                            PROBE_STEPS, work->linear);
    if (status != TS_OK) return status;

    const double unit = model[TS_AR_UNIT];
    const double start = y[0] / unit;
    for (i64 t = 0; t < length; t++) work->z[t] = y[t] / unit - start;
    bridge_gaps(work->z, length);
    for (i64 t = 0; t < length; t++) work->singles[t] = (float)work->z[t];
    for (int i = 0; i < PROBED_WINDOWS * PROBE_STEPS; i++)
        work->linear[i] = work->linear[i] / unit - start;

    const double *means = model + TS_AR_SLOTS;
    const double seasonal_squares =
        (double)(length / slots) * dot(means, means, slots) + dot(means, means, length % slots);
    const double squares = powered_squares(work, y);
    out[0] = least_error_ratio(work);
    out[1] = seasonal_squares / squares;
    if (swings(work)) out[2] = model[TS_AR_VARIANCE] * (double)length / squares;
    return TS_OK;
}

/* Of the `count` rows before `end`, how many follow the last gap that is as long as a probe. A
 * bridged gap is a flat stretch, which neighbours foresee and a linear model does not. */
static i64 rows_since_long_gap(const double *end, i64 count) {
    i64 rows = 0;
    for (i64 back = 1; back <= count && (!rows || back - rows <= PROBE_STEPS); back++)
        if (!isnan(end[-back])) rows = back;
    return rows;
}

/* Writes three numbers for each series, (series, 3): the neighbours' mean error over the linear
 * model's, or infinity for a short series; the share of the variance that the season holds; and if
 * the series swings, the share that is new in each step, or else infinity. */
static int nonlinearity(const ts_panel *panel, double *results) {
    ts_arena arena = {0};
    const i64 room = min_i64(longest_series(panel), PROBED_ROWS);
    i64 most_slots = 1;
    for (i64 i = panel->first; i < panel->end; i++)
        most_slots = max_i64(most_slots, (i64)panel->seasons[2 * i]);
    probe_work work = {.fit = take_ar_fit_work(room, most_slots, &arena)};
    work.model = TAKE(&arena, double, TS_AR_SLOTS + most_slots);
    work.z = TAKE(&arena, double, room);
    work.singles = TAKE_ZEROS(&arena, float, room + PROBE_BLOCK);
    work.distances = TAKE(&arena, float, room + PROBE_BLOCK);
    int status = TS_OK;
    for (i64 i = panel->first; i < panel->end && status == TS_OK && !arena.failed; i++) {
        const double *end = panel->values + panel->offsets[i + 1];
        const i64 latest = min_i64(panel->offsets[i + 1] - panel->offsets[i], PROBED_ROWS);
        const i64 length = rows_since_long_gap(end, latest);
        double *out = results + 3 * i;
        out[0] = INFINITY;
        out[1] = 0;
        out[2] = INFINITY;
        if (length >= FEWEST_PROBED_ROWS)
            status = probe_series(&work, end - length, length, panel->seasons + 2 * i, out);
    }
    return arena_release(&arena, status);
}
