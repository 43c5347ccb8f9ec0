/* The size and the shape of a regression's errors, learned from forecasts of its training rows. */
#pragma once
#include "regression.h"

#include "../base/elementary.h"
#include "basis_cache.c"
#include "filter.c"

enum { SPREAD_WAVES = 6, SPREAD_ITERATIONS = 3 };
/* The rows of evidence that the errors are alike everywhere, and that they are normal. */
static const double SPREAD_PRIOR_ROWS = 30;
static const double NORMAL_PRIOR_ROWS = 500;

/* By row: the sum of all the parts, and that of the dates, holidays and columns. */
typedef struct {
    double *all, *explained;
} part_sums;

/* Writes the features that the errors' size may follow, (TS_SPREAD_FEATURES, count). */
static void write_spread_features(const regression_series *series, const part_sums *sums, i64 first,
                                  i64 count, basis_cache *cache, double *out) {
    for (i64 i = 0; i < count; i++) out[i] = 1;
    for (int which = 0; which < 2; which++) {
        const double *effects = (which ? sums->explained : sums->all) + first;
        const double centre = series->fit[TS_FIT_EFFECT_CENTRES + which];
        const double scale = 1 / series->fit[TS_FIT_EFFECT_UNITS + which];
        double *scores = out + (1 + 2 * which) * count;
        for (i64 i = 0; i < count; i++) scores[i] = clamp((effects[i] - centre) * scale, -3, 3);
        for (i64 i = 0; i < count; i++) scores[count + i] = fabs(scores[i]);
    }
    double *waves = out + (TS_SPREAD_FEATURES - SPREAD_WAVES) * count;
    const double basis[TS_BASIS] = {TS_WAVES, SPREAD_WAVES, series->settings[TS_SET_SPREAD_PERIOD],
                                    0.5};
    if (!(basis[TS_BASIS_SOURCE] > 0)) {
        clear(waves, SPREAD_WAVES * count);
        return;
    }
    for (i64 done = 0; done < count; done += ROWS_A_CHUNK) {
        const i64 rows = min_i64(ROWS_A_CHUNK, count - done);
        const basis_values chunk = basis_at(cache, series, basis, first + done, rows);
        for (i64 j = 0; j < SPREAD_WAVES; j++)
            copy_values(waves + j * count + done, chunk.values + j * chunk.pitch, rows);
    }
}

/* Writes the mean size of a shock in each row, from `features` (TS_SPREAD_FEATURES, count). */
static void write_shock_sizes(const double *weights, const double *features, i64 count,
                              double *out) {
    combine_columns(weights, TS_SPREAD_FEATURES, features, count, count, out);
    exp_values(out, count);
}

/* Writes the error of a forecast of each row, from origins a few steps apart, in units in which
 * every step's would be alike. A row that has none gets NaN. */
static void write_step_errors(const regression_series *series, const filtered_rows *filtered,
                              double *deviations, double *out) {
    const error_model model = error_model_of(series);
    const i64 steps = min_i64((i64)series->settings[TS_SET_SPREAD_STEPS], series->rows);
    write_deviations(&model, series->fit[TS_FIT_GAIN], steps, deviations);
    out[0] = NAN;
    for (i64 origin = 1; origin < series->rows; origin += steps) {
        const i64 count = min_i64(steps, series->rows - origin);
        continue_errors(&model, filtered, origin, count, out + origin);
        for (i64 step = 0; step < count; step++) {
            const i64 row = origin + step;
            const double error = (filtered->filled[row] - out[row]) / deviations[step];
            out[row] = filtered->scales[row] > 0 ? error : NAN;
        }
    }
}

/* Notes the centre and the unit of both sums of parts, which the spread's features need. */
static void describe_effects(const regression_series *series, const filtered_rows *filtered,
                             const part_sums *sums, double unit) {
    for (int which = 0; which < 2; which++) {
        const double *effects = which ? sums->explained : sums->all;
        double count = 0;
        double total = 0;
        double squares = 0;
        for (i64 row = 0; row < series->rows; row++) {
            if (filtered->gains[row] == 0) continue;
            count++;
            total += effects[row];
            squares += effects[row] * effects[row];
        }
        const double centre = total / count;
        const double variance = max_f64(squares / count - centre * centre, 0);
        series->fit[TS_FIT_EFFECT_CENTRES + which] = centre;
        /* An effect that is small beside the noise says little of the noise. */
        series->fit[TS_FIT_EFFECT_UNITS + which] = sqrt(variance + unit * unit);
    }
}

/* Fits log E|error| to the features, with a ridge, by scoring. The errors' mean size is 1. */
static void fit_spread_weights(const double *features, const double *errors, i64 count,
                               double *weights, double *scratch) {
    enum { SIZE = TS_SPREAD_FEATURES };
    double matrix[SIZE * SIZE], floors[SIZE], step[SIZE];
    for (i64 i = 0; i < SIZE; i++)
        for (i64 j = i; j < SIZE; j++)
            matrix[i * SIZE + j] = dot(features + i * count, features + j * count, count);
    for (i64 i = 1; i < SIZE; i++) matrix[i * SIZE + i] += SPREAD_PRIOR_ROWS;
    factor_symmetric(matrix, SIZE, SIZE, floors);
    clear(weights, SIZE);
    for (int iteration = 0; iteration < SPREAD_ITERATIONS; iteration++) {
        write_shock_sizes(weights, features, count, scratch);
        for (i64 i = 0; i < count; i++)
            scratch[i] = min_f64((fabs(errors[i]) + 0.03) / (1.03 * scratch[i]) - 1, 4);
        for (i64 j = 0; j < SIZE; j++)
            step[j] = dot(features + j * count, scratch, count) -
                      (j ? SPREAD_PRIOR_ROWS * weights[j] : 0);
        solve_factored(matrix, SIZE, SIZE, step);
        add_scaled(weights, 1, step, SIZE);
    }
}

/* Writes the quantiles of errors whose mean size is about 1, drawn towards the normal ones as far
 * as the errors are few. Their median is taken for a bias that will not last. Reorders `errors`. */
static void fit_shape(double *errors, i64 count, const double *knots, double *shape) {
    const double trust = (double)count / ((double)count + NORMAL_PRIOR_ROWS);
    i64 done = 0;
    for (int knot = 0; knot < TS_SHAPE_KNOTS; knot++) {
        const i64 rank = (i64)(knots[knot] * (double)count);
        shape[knot] = value_of_rank(errors + done, count - done, rank - done);
        done = rank;
    }
    const double median = shape[TS_SHAPE_KNOTS / 2];
    for (int knot = 0; knot < TS_SHAPE_KNOTS; knot++) {
        const double normal = 1.2533141373155 * knots[TS_SHAPE_KNOTS + knot];
        shape[knot] = trust * (shape[knot] - median) + (1 - trust) * normal;
    }
}

/* Room for learning the spread: features (TS_SPREAD_FEATURES, rows), and the others (rows). */
typedef struct {
    double *features, *errors, *scratch;
} spread_room;

/* Moves the features and the errors together, leaving out the rows whose error is NaN. */
static void keep_rows_with_errors(const spread_room *room, i64 rows) {
    double *kept = room->features;
    for (i64 j = 0; j <= TS_SPREAD_FEATURES; j++) {
        const double *values = j < TS_SPREAD_FEATURES ? room->features + j * rows : room->errors;
        if (j == TS_SPREAD_FEATURES) kept = room->errors;
        for (i64 row = 0; row < rows;) {
            const i64 run = first_gap(room->errors + row, rows - row);
            if (run) memmove(kept, values + row, (size_t)run * sizeof *kept);
            kept += run;
            row += run + 1;
        }
    }
}

/* Learns the spread from the latest rows. `flattery` is how much larger the errors would be if the
 * coefficients had not seen them. */
static void learn_spread(const regression_series *series, const filtered_rows *filtered,
                         const part_sums *sums, const double *knots, double flattery,
                         basis_cache *cache, const spread_room *room) {
    const i64 rows = series->rows;
    write_step_errors(series, filtered, room->scratch, room->errors);
    i64 count = 0;
    double sizes = 0;
    double shocks = 0;
    for (i64 row = 0; row < rows; row++) {
        if (isnan(room->errors[row])) continue;
        count++;
        sizes += fabs(room->errors[row]);
        shocks += fabs(filtered->shocks[row]);
    }
    const double typical = max_f64(sizes / (double)count, 1e-9);
    series->fit[TS_FIT_TYPICAL_SHOCK] = max_f64(shocks / (double)count, 1e-9);
    describe_effects(series, filtered, sums, typical / 2);

    write_spread_features(series, sums, 0, rows, cache, room->features);
    keep_rows_with_errors(room, rows);
    for (i64 i = 0; i < count; i++) room->errors[i] /= typical;

    double *weights = series->fit + TS_FIT_SPREAD;
    fit_spread_weights(room->features, room->errors, count, weights, room->scratch);
    write_shock_sizes(weights, room->features, count, room->scratch);
    for (i64 i = 0; i < count; i++) room->errors[i] /= room->scratch[i];
    fit_shape(room->errors, count, knots, series->fit + TS_FIT_SHAPE);
    weights[0] += log(typical * flattery);
}
