/* Forecasts by the seasonal autoregression of ar_model.c. Several origins run side by side, one in
 * each lane, and no origin's result depends on the others. */
#pragma once
#include "ordinary.h"

#include "../base/statistics.h"
#include "ar_model.c"

enum { AR_VECTORS = 2, AR_LANES = AR_VECTORS * VD };

/* One series' forecasts under way. A path takes up to `most_steps`, through a gap and then h more.
 *
 * remainders: by the series' own rows, from `furthest` before the earliest path on.
 * paths: (furthest + most_steps, AR_LANES), each lane's latest remainders and then its path.
 * variances: (most_steps), of the error at each step. */
typedef struct {
    const double *y, *model;
    i64 slots, h, most_steps;
    ar_terms terms;
    double *remainders, *paths, *variances;
    i64 first_remainder; /* the row of remainders[0], which may be negative */
} ar_forecast_work;

/* The row after the last value before an origin, or 0 if there is none. */
TS_INLINE i64 end_of_values(const double *y, i64 origin) {
    while (origin > 0 && isnan(y[origin - 1])) origin--;
    return origin;
}

/* Writes the remainders up to row `end`. A gap keeps the one before it, or else the first. */
static void write_past_remainders(const ar_forecast_work *work, i64 end) {
    const i64 first = max_i64(work->first_remainder, 0);
    double *remainders = work->remainders + (first - work->first_remainder);
    write_powered(work->y + first, end - first, work->model, remainders);
    add_slot_means(work->model, work->slots, -1, first, end - first, remainders);
    i64 source = end_of_values(work->y, first + 1) - 1;
    if (source < 0) source = first_seen(work->y, end);
    write_powered(work->y + source, 1, work->model, work->remainders);
    add_slot_means(work->model, work->slots, -1, source, 1, work->remainders);
    for (double *early = work->remainders + 1; early < remainders; early++) *early = early[-1];
    bridge_gaps(work->remainders, end - work->first_remainder);
}

/* Copies into the lanes those of their past remainders that `steps` steps will read. */
static void start_ar_paths(const ar_forecast_work *work, const double *const *pasts, i64 steps) {
    const ar_terms *terms = &work->terms;
    double *paths = work->paths + terms->furthest * AR_LANES;
    for (i64 back = terms->furthest; back > 0;) {
        const i64 stop = max_i64(back - steps, 0);
        for (; back > stop; back--)
            TS_UNROLLED_FOR (int lane = 0; lane < AR_LANES; lane++)
                paths[lane - back * AR_LANES] = pasts[lane][-back];
        /* Go on from the furthest row that a shorter term still needs. */
        back = 0;
        for (int j = 0; j < terms->count; j++)
            if (terms->lengths[j] - steps < stop)
                back = max_i64(back, min_i64(terms->lengths[j], stop));
    }
}

/* Writes each lane's path. `pasts` points just past each lane's last remainder. A path stays within
 * one more range of the remainders that the model has seen. */
static void run_ar_paths(const ar_forecast_work *work, const double *const *pasts, i64 steps) {
    const ar_terms *terms = &work->terms;
    const double *model = work->model;
    const double range =
        min_f64(model[TS_AR_HIGH] - model[TS_AR_LOW], model[TS_AR_POWER] > 0 ? INFINITY : 3);
    double lows[AR_LANES];
    double highs[AR_LANES];
    double window_sums[TS_MOST_TERMS][AR_LANES];
    for (int lane = 0; lane < AR_LANES; lane++) {
        lows[lane] = min_f64(pasts[lane][-1], model[TS_AR_LOW]) - range;
        highs[lane] = max_f64(pasts[lane][-1], model[TS_AR_HIGH]) + range;
        for (int j = 0; j < terms->means; j++)
            window_sums[j][lane] = sum_of(pasts[lane] - terms->lengths[j], terms->lengths[j]);
    }
    start_ar_paths(work, pasts, steps);
    for (i64 step = 0; step < steps; step++) {
        double *now = work->paths + (terms->furthest + step) * AR_LANES;
        vd values[AR_VECTORS];
        vd from_means[AR_VECTORS];
        TS_UNROLLED_FOR (int v = 0; v < AR_VECTORS; v++) {
            values[v] = vd_set(model[TS_AR_INTERCEPT]);
            from_means[v] = vd_set(0);
        }
        for (int j = terms->means; j < terms->count; j++)
            TS_UNROLLED_FOR (int v = 0; v < AR_VECTORS; v++)
                values[v] = vd_fma(vd_set(terms->weights[j]),
                                   vd_load(now - terms->lengths[j] * AR_LANES + v * VD), values[v]);
        for (int j = 0; j < terms->means; j++)
            TS_UNROLLED_FOR (int v = 0; v < AR_VECTORS; v++)
                from_means[v] = vd_fma(vd_set(terms->weights[j]), vd_load(window_sums[j] + v * VD),
                                       from_means[v]);
        TS_UNROLLED_FOR (int v = 0; v < AR_VECTORS; v++) {
            const vd raised = vd_max(vd_add(values[v], from_means[v]), vd_load(lows + v * VD));
            values[v] = vd_min(raised, vd_load(highs + v * VD));
            vd_store(now + v * VD, values[v]);
        }
        for (int j = 0; j < terms->means; j++)
            TS_UNROLLED_FOR (int v = 0; v < AR_VECTORS; v++) {
                double *sum = window_sums[j] + v * VD;
                const vd leaving = vd_load(now - terms->lengths[j] * AR_LANES + v * VD);
                vd_store(sum, vd_add(vd_sub(vd_load(sum), leaving), values[v]));
            }
    }
}

/* Writes one lane's h forecasts from an origin that follows a gap of so many rows. Each is the
 * mean, and not the median, of what has that centre and variance. A model of logarithms leaves
 * them as logarithms. */
static void write_lane(const ar_forecast_work *work, int lane, i64 origin, i64 gap, double *out) {
    const double *path = work->paths + (work->terms.furthest + gap) * AR_LANES + lane;
    const double *variances = work->variances + gap;
    const i64 h = work->h;
    for (i64 i = 0; i < h; i++) out[i] = path[i * AR_LANES];
    add_slot_means(work->model, work->slots, 1, origin, h, out);
    if (work->model[TS_AR_POWER] == 0) {
        for (i64 i = 0; i < h; i++) out[i] += min_f64(variances[i], LARGEST_LOG_VARIANCE) / 2;
    } else if (work->model[TS_AR_POWER] < 1) {
        for (i64 i = 0; i < h; i++)
            out[i] = (max_f64(out[i], 0) * out[i] + min_f64(variances[i], out[i] * out[i])) / 4;
    }
}

/* Writes the forecasts from up to AR_LANES origins, (count, h). `latest_end` is any row that a
 * path can start from, for the lanes that have none. */
static void forecast_lanes(const ar_forecast_work *work, const i64 *origins, int count,
                           i64 latest_end, double *out) {
    const i64 h = work->h;
    const double *pasts[AR_LANES];
    i64 ends[AR_LANES];
    i64 steps = h;
    for (int lane = 0; lane < AR_LANES; lane++) {
        ends[lane] = lane < count ? end_of_values(work->y, origins[lane]) : 0;
        pasts[lane] =
            work->remainders + ((ends[lane] ? ends[lane] : latest_end) - work->first_remainder);
        if (ends[lane]) steps = max_i64(steps, origins[lane] - ends[lane] + h);
    }
    run_ar_paths(work, pasts, steps);
    for (int lane = 0; lane < count; lane++) {
        double *forecasts = out + lane * h;
        if (ends[lane])
            write_lane(work, lane, origins[lane], origins[lane] - ends[lane], forecasts);
        else
            for (i64 i = 0; i < h; i++) forecasts[i] = NAN;
    }
    if (work->model[TS_AR_POWER] == 0) exp_values(out, count * h);
    const double unit = work->model[TS_AR_UNIT];
    for (i64 i = 0; i < count * h; i++) out[i] *= unit;
    clamp_values(out, count * h, -1e305, 1e305);
}

/* Writes one series' forecasts, (count, h). They are NaN from an origin with no value before it. */
static int forecast_seasonal_ar(const double *y, const double *model, i64 slots, const i64 *origins,
                                i64 count, i64 h, double *out) {
    ar_forecast_work work = {.y = y, .model = model, .slots = slots, .h = h, .most_steps = h};
    i64 earliest_end = INT64_MAX;
    i64 latest_end = 0;
    for (i64 o = 0; o < count; o++) {
        const i64 end = end_of_values(y, origins[o]);
        if (!end) continue;
        earliest_end = min_i64(earliest_end, end);
        latest_end = max_i64(latest_end, end);
        work.most_steps = max_i64(work.most_steps, origins[o] - end + h);
    }
    if (!latest_end || !h) {
        for (i64 i = 0; i < count * h; i++) out[i] = NAN;
        return TS_OK;
    }
    ts_arena arena = {0};
    work.terms = terms_of(model);
    work.first_remainder = earliest_end - work.terms.furthest;
    work.remainders = TAKE(&arena, double, latest_end - work.first_remainder);
    work.paths = TAKE(&arena, double, (work.terms.furthest + work.most_steps) * AR_LANES);
    work.variances = TAKE(&arena, double, work.most_steps);
    if (arena.failed) return arena_release(&arena, TS_OK);
    const double *response = impulse_response(&work.terms, work.most_steps, work.paths);
    double variance = 0;
    for (i64 step = 0; step < work.most_steps; step++) {
        variance += model[TS_AR_VARIANCE] * response[step] * response[step];
        work.variances[step] = variance;
    }
    write_past_remainders(&work, latest_end);
    for (i64 o = 0; o < count; o += AR_LANES)
        forecast_lanes(&work, origins + o, (int)min_i64(AR_LANES, count - o), latest_end,
                       out + o * h);
    return arena_release(&arena, TS_OK);
}

/* Writes the forecasts, (count, h). Origin o is row rows[o] of series[o], and those of one series
 * lie side by side. */
static int seasonal_ar_forecast(const ts_panel *panel, const i64 *model_offsets,
                                const double *models, const i64 *series, const i64 *rows, i64 count,
                                i64 h, double *out) {
    int status = TS_OK;
    for (i64 first = 0, end = 0; first < count && status == TS_OK; first = end) {
        const i64 i = series[first];
        const i64 slots = model_offsets[i + 1] - model_offsets[i] - TS_AR_SLOTS;
        while (end < count && series[end] == i) end++;
        status = forecast_seasonal_ar(panel->values + panel->offsets[i], models + model_offsets[i],
                                      slots, rows + first, end - first, h, out + first * h);
    }
    return status;
}
