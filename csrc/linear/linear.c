/* Forecasts of a linear model, their variance, and whether they stay bounded. */
#pragma once
#include "linear.h"

#include "linear_solve.c"

/* The rows by which one of the series' own lags lies back. */
TS_INLINE i64 lag_of(const ts_design *design, i64 term) {
    return design->offsets[design->terms] - design->offsets[term];
}

/* The model's value for `count` rows from `first`, with or without the series' own lags. */
static void explained_part(const ts_design *design, const double *mean, i64 first, i64 count,
                           int with_lags, double *out) {
    for (i64 i = 0; i < count; i++) out[i] = mean[0];
    for (i64 j = with_lags ? 1 : 1 + design->lag_count; j < design->terms; j++)
        add_scaled(out, mean[j], design->values + first + design->offsets[j], count);
    const double *effects = mean + design->terms;
    for (i64 k = 0; k < design->levels; effects += design->nested[k++]) {
        i64 slot = first % design->nested[k];
        for (i64 done = 0; done < count; slot = 0) {
            const i64 run = min_i64(count - done, design->nested[k] - slot);
            add_scaled(out + done, 1, effects + slot, run);
            done += run;
        }
    }
}

/* Fills each gap in rows [first, end) of the series with its forecast from the rows before. */
static int linear_bridge(const ts_design *design, const double *mean, i64 first, i64 end,
                         const ts_stop *stop) {
    double *y = design->values + design->offsets[design->terms];
    for (i64 t = first; t < end; t++) {
        if (!isnan(y[t])) continue;
        if (stop_requested(stop)) return TS_STOPPED;
        double value[VD];
        explained_part(design, mean, t, 1, 1, value);
        y[t] = clamp(value[0], -1e100, 1e100);
    }
    return TS_OK;
}

/* Writes the forecasts from one origin, (h), each of which is fed back to the next. */
static void linear_path(const ts_design *design, const double *mean, i64 origin, i64 h,
                        double *path, const ts_stop *stop) {
    const double *known = design->values + design->offsets[design->terms] + origin;
    explained_part(design, mean, origin, h, 0, path);
    for (i64 i = 0; i < h && !stop_requested(stop); i++) {
        double value = path[i];
        for (i64 j = design->lag_count; j > 0; j--) {
            const i64 from = i - lag_of(design, j);
            value += mean[j] * (from < 0 ? known[from] : path[from]);
        }
        path[i] = clamp(value, -1e100, 1e100);
    }
}

/* Writes the forecasts from each origin, (count, h). */
static int linear_forecast(const ts_design *design, const double *mean, const i64 *origins,
                           i64 count, i64 h, double *out, const ts_stop *stop) {
    for (i64 o = 0; o < count; o++) linear_path(design, mean, origins[o], h, out + o * h, stop);
    return stop_requested(stop) ? TS_STOPPED : TS_OK;
}

/* The variance that the nested seasons' own innovations give a forecast whose last row is `t`.
 * `folded[i]` sums the responses to the rows i, i + longest, ... steps before it. */
static double seasonal_variance(const ts_design *design, const ts_posterior *posterior,
                                const double *folded, i64 t, double *slots) {
    const i64 effects = nested_effects(design);
    const i64 longest = longest_season(design);
    double total = 0;
    clear(slots, effects - longest);
    i64 slot = t % longest;
    for (i64 i = 0; i < longest; i++) {
        slots[effects - longest + slot] = folded[i];
        slot = slot ? slot - 1 : longest - 1;
    }
    for (i64 k = design->levels - 1, at = effects; k >= 0; k--) {
        const i64 period = design->nested[k];
        at -= period;
        for (i64 p = at; p < at + period; p++)
            total += slots[p] * slots[p] * posterior->innovation[p];
        if (!k) break;
        multiply(slots + at, slots + at, posterior->kept + at, period);
        fold(slots + at - design->nested[k - 1], design->nested[k - 1], slots + at, 0, period);
    }
    return total;
}

/* Writes the variance of each forecast's error, (count, h): the noise carried through the lags,
 * plus the coefficients' variance to first order. A forecast's gradient obeys the same recursion
 * as the forecast does. */
static int linear_variance(const ts_design *design, const ts_posterior *posterior,
                           const i64 *origins, i64 count, i64 h, double *out, const ts_stop *stop) {
    const i64 terms = design->terms;
    const i64 longest = longest_season(design);
    const i64 ring = min_i64(h, design->lag_count ? lag_of(design, design->lag_count) + 1 : 1);
    ts_arena arena = {NULL, 0};
    double *path = TAKE(&arena, double, h);
    double *response = TAKE(&arena, double, h);
    double *gradients = TAKE(&arena, double, ring * terms);
    double *covariances = TAKE(&arena, double, terms);
    double *folded = TAKE(&arena, double, longest);
    double *slots = TAKE(&arena, double, nested_effects(design));
    for (i64 o = 0; o < count && !arena.failed; o++) {
        double noise = 0;
        linear_path(design, posterior->mean, origins[o], h, path, stop);
        clear(folded, longest);
        for (i64 i = 0; i < h && !stop_requested(stop); i++) {
            const i64 t = origins[o] + i;
            double *gradient = gradients + i % ring * terms;
            for (i64 j = 0; j < terms; j++) {
                const int is_forecast = j > 0 && j <= design->lag_count && lag_of(design, j) <= i;
                gradient[j] = is_forecast ? path[i - lag_of(design, j)]
                                          : design->values[t + design->offsets[j]];
            }
            for (i64 j = 0, slot = longest ? t % longest : 0; longest && j < terms; j++)
                gradient[j] -= posterior->loadings[j * longest + slot];
            response[i] = i == 0;
            for (i64 j = 1; j <= design->lag_count && lag_of(design, j) <= i; j++) {
                response[i] += posterior->mean[j] * response[i - lag_of(design, j)];
                add_scaled(gradient, posterior->mean[j],
                           gradients + (i - lag_of(design, j)) % ring * terms, terms);
            }
            noise += response[i] * response[i] / posterior->noise;
            clear(covariances, terms);
            for (i64 j = 0; j < terms; j++)
                add_scaled(covariances, gradient[j], posterior->covariance + j * terms, terms);
            double variance = noise + max_f64(dot(covariances, gradient, terms), 0);
            if (longest) {
                folded[i % longest] += response[i];
                variance += seasonal_variance(design, posterior, folded, t, slots);
            }
            out[o * h + i] = min_f64(variance, 1e300);
        }
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

/* Writes the least-squares coefficients, (steps, terms), of the value each step later on a row's
 * terms. A row counts if its terms are `complete` and that value was `seen`. Too few rows give
 * NaN. */
static int linear_direct(const ts_design *design, const uint8_t *complete, const uint8_t *seen,
                         i64 end, i64 first_step, i64 steps, double *out, const ts_stop *stop) {
    const i64 terms = design->terms;
    ts_arena arena = {NULL, 0};
    ts_design moved = *design;
    i64 *offsets = TAKE(&arena, i64, terms + 1);
    double *weights = TAKE(&arena, double, end);
    const moments sums = moments_take(design, &arena);
    solution fit = solution_take(&moved, &arena);
    moved.offsets = offsets;
    for (i64 step = first_step; step < first_step + steps && !arena.failed; step++) {
        memcpy(offsets, design->offsets, (size_t)(terms + 1) * sizeof *offsets);
        offsets[terms] += step;
        for (i64 t = 0; t < end - step; t++) weights[t] = complete[t] && seen[t + step];
        moments_clear(design, &sums);
        moments_add(&moved, &sums, weights, 0, end - step, stop);
        clear(fit.term_ridges, terms);
        solve_means(&fit, &sums, stop);
        for (i64 j = 0; j < terms; j++) out[j] = sums.gram[0] > (double)terms ? fit.mean[j] : NAN;
        out += terms;
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

/* The Schur-Cohn test: whether every root of the recursion lies inside `radius`. `coefficients`
 * is scratch, (longest lag + 1). */
static int roots_inside(const i64 *lags, const double *weights, i64 count, double radius,
                        double *coefficients, const ts_stop *stop) {
    const i64 order = lags[count - 1];
    clear(coefficients, order + 1);
    for (i64 j = 0; j < count; j++)
        coefficients[lags[j]] = weights[j] * pow(radius, -(double)lags[j]);
    for (i64 m = order; m > 0 && !stop_requested(stop); m--) {
        const double reflection = coefficients[m];
        const double scale = 1 / (1 - reflection * reflection);
        if (!(fabs(reflection) < 1)) return 0;
        for (i64 i = 1; 2 * i <= m; i++) {
            const double low = coefficients[i];
            const double high = coefficients[m - i];
            coefficients[i] = (low + reflection * high) * scale;
            coefficients[m - i] = (high + reflection * low) * scale;
        }
    }
    return 1;
}

/* The size of the recursion's largest root, or `least` if that is more. The lags ascend. */
static int linear_radius(const i64 *lags, const double *weights, i64 count, double least,
                         double *radius, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    double *scratch = TAKE(&arena, double, lags[count - 1] + 1);
    double low = least;
    double high = least;
    for (double stride = 1e-3;
         scratch && high < 1e300 && !roots_inside(lags, weights, count, high, scratch, stop);
         stride *= 4) {
        low = high;
        high += stride;
    }
    for (int halving = 0; halving < 16 && low < high; halving++) {
        const double middle = (low + high) / 2;
        if (roots_inside(lags, weights, count, middle, scratch, stop)) high = middle;
        else low = middle;
    }
    *radius = high;
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
