/* The seasonal autoregression, as its fit and its forecasts both see it.
 *
 * A value y is divided by the model's unit and raised to a power of 1, 1/2 or 0, which stands for
 * the logarithm. Less the centre and its slot's mean, that is the remainder u, and
 *
 *     u[t] = intercept + sum of weight[j] term[j] + shock
 *
 * where a term is an earlier remainder, or the mean of the latest ones.
 */
#pragma once
#include "ordinary.h"

#include "../base/elementary.h"
#include "../base/linalg.c"
#include "../base/statistics.h"

/* No more is allowed for in turning logarithms into a mean, which would else run away. */
static const double LARGEST_LOG_VARIANCE = 0.5;

/* Writes the values in the model's unit and to its power. Both are (count), and gaps stay. */
static void write_powered(const double *y, i64 count, const double *model, double *out) {
    const double unit = model[TS_AR_UNIT];
    for (i64 t = 0; t < count; t++) out[t] = y[t] / unit;
    if (model[TS_AR_POWER] == 1) {
        clamp_values(out, count, -1e100, 1e100);
    } else if (model[TS_AR_POWER] > 0) {
        clamp_values(out, count, 0, 1e100);
        for (i64 t = 0; t < count; t++) out[t] = 2 * sqrt(out[t]);
    } else {
        clamp_values(out, count, 1e-9, 1e100);
        log_values(out, count);
    }
}

/* Adds `sign` times the centre and the slots' means to values that begin at row `first`. */
static void add_slot_means(const double *model, i64 slots, double sign, i64 first, i64 count,
                           double *values) {
    const double centre = model[TS_AR_CENTRE];
    if (slots == 1) {
        const double mean = sign * (centre + model[TS_AR_SLOTS]);
        for (i64 t = 0; t < count; t++) values[t] += mean;
        return;
    }
    i64 slot = first % slots;
    for (i64 done = 0; done < count; slot = 0) {
        const i64 run = min_i64(count - done, slots - slot);
        const double *means = model + TS_AR_SLOTS + slot;
        for (i64 i = 0; i < run; i++) values[done + i] += sign * (centre + means[i]);
        done += run;
    }
}

/* Gives each gap the value before it. The first value is no gap. */
TS_INLINE void bridge_gaps(double *values, i64 count) {
    for (i64 t = max_i64(first_gap(values, count), 1); t < count; t++)
        if (isnan(values[t])) values[t] = values[t - 1];
}

/* A model's terms: first its running means, and then its lags in reverse, so that a step waits
 * least for the one before. A mean's weight is that of the sum. */
typedef struct {
    int means, count;
    i64 lengths[TS_MOST_TERMS], furthest;
    double weights[TS_MOST_TERMS];
} ar_terms;

/* Reads a model's terms. */
static ar_terms terms_of(const double *model) {
    ar_terms terms = {.furthest = 1};
    for (int is_lag = 0; is_lag < 2; is_lag++) {
        terms.means = terms.count;
        for (int j = (int)model[TS_AR_TERMS] - 1; j >= 0; j--) {
            const double length = model[TS_AR_LENGTHS + j];
            if ((length > 0) != is_lag) continue;
            terms.lengths[terms.count] = (i64)fabs(length);
            terms.weights[terms.count] = model[TS_AR_WEIGHTS + j] / (is_lag ? 1 : -length);
            terms.furthest = max_i64(terms.furthest, terms.lengths[terms.count]);
            terms.count++;
        }
    }
    return terms;
}

/* Writes what is left of one shock after 0 to steps - 1 rows. `room` is (furthest + steps), and
 * the response begins `furthest` numbers into it, where the result points. */
static double *impulse_response(const ar_terms *terms, i64 steps, double *room) {
    double *response = room + terms->furthest;
    double window_sums[TS_MOST_TERMS] = {0};
    clear(room, terms->furthest);
    response[0] = 1;
    for (i64 t = 1; t < steps; t++) {
        double from_means = 0;
        for (int j = 0; j < terms->means; j++) {
            window_sums[j] += response[t - 1] - response[t - 1 - terms->lengths[j]];
            from_means += terms->weights[j] * window_sums[j];
        }
        double from_lags = 0;
        for (int j = terms->means; j < terms->count; j++)
            from_lags += terms->weights[j] * response[t - terms->lengths[j]];
        const double value = clamp(from_lags + from_means, -1e100, 1e100);
        response[t] = fabs(value) < 1e-100 ? 0 : value; /* subnormal numbers are slow */
    }
    return response;
}
