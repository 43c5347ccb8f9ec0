/* The model of what the terms leave: e[t] = level[t] + sum of ar[j] e[t - lag[j]] + shock[t], where
 * the level is a random walk. Its Kalman filter turns errors, and terms alike, into shocks. */
#pragma once
#include "regression.h"

#include "../base/elementary.h"
#include "../base/linalg.c"
#include "../base/statistics.h"
#include "series.c"

enum { LANES = 8 };
/* The slowest level remembers about 500 rows, which a forecast has time to read. */
static const double SMALLEST_GAIN = 0.002;
static const double LARGEST_AR_SUM = 0.98;
/* The rows of evidence that draw each autoregressive weight towards zero. */
static const double AR_PRIOR_ROWS = 2;

typedef struct {
    i64 count, longest, lags[TS_MOST_LAGS];
    const double *ar;
    double level_variance;
} error_model;

/* A series' model of its errors, which points into its fit. */
static error_model error_model_of(const regression_series *series) {
    error_model model = {.ar = series->fit + TS_FIT_AR,
                         .level_variance = series->fit[TS_FIT_LEVEL_VARIANCE]};
    while (model.count < TS_MOST_LAGS && series->settings[TS_SET_LAGS + model.count] > 0) {
        model.lags[model.count] = (i64)series->settings[TS_SET_LAGS + model.count];
        model.longest = max_i64(model.longest, model.lags[model.count]);
        model.count++;
    }
    return model;
}

/* The autoregressive part of values[row]. Rows before the first count as that one. */
TS_INLINE double carried_into(const error_model *model, const double *values, i64 row) {
    double total = 0;
    for (i64 j = 0; j < model->count; j++)
        total += model->ar[j] * values[max_i64(row - model->lags[j], 0)];
    return total;
}

/* What the filter leaves for each row. `scales` is 1 over a shock's standard deviation, in units of
 * the noise's, and 0 in a gap. `filled` has forecasts in the gaps. `levels` is after the row. */
typedef struct {
    double *gains, *scales, *filled, *levels, *shocks;
} filtered_rows;

static filtered_rows take_filtered_rows(ts_arena *arena, i64 rows) {
    const filtered_rows filtered = {TAKE(arena, double, rows), TAKE(arena, double, rows),
                                    TAKE(arena, double, rows), TAKE(arena, double, rows),
                                    TAKE(arena, double, rows)};
    return filtered;
}

/* Writes the gains and the scales, which depend only on where the gaps are. The first row has a
 * value, and sets the level. It spoils `filled`. */
static void write_gains(const error_model *model, const double *errors, i64 rows,
                        const filtered_rows *out) {
    double *gap_deviations = out->filled;
    double *variances = out->scales;
    double level_doubt = 1;
    i64 last_gap = -model->longest - 1;
    int is_steady = 0;
    clear(gap_deviations, rows);
    out->gains[0] = 1;
    variances[0] = INFINITY;
    for (i64 row = 1; row < rows; row++) {
        const int is_gap = isnan(errors[row]);
        if (is_steady && !is_gap) {
            out->gains[row] = out->gains[row - 1];
            variances[row] = variances[row - 1];
            continue;
        }
        const int follows_gap = row - last_gap <= model->longest;
        const double carried = follows_gap ? carried_into(model, gap_deviations, row) : 0;
        const double noise = 1 + min_f64(carried * carried, 1e6);
        const double doubt = level_doubt + model->level_variance;
        const double variance = level_doubt + (model->level_variance + noise);
        if (is_gap) {
            out->gains[row] = 0;
            variances[row] = INFINITY;
            gap_deviations[row] = sqrt(variance);
            level_doubt = doubt;
            last_gap = row;
            is_steady = 0;
            continue;
        }
        const double gain = doubt / variance;
        out->gains[row] = gain;
        variances[row] = variance;
        is_steady = !follows_gap && fabs(gain - level_doubt) <= 1e-14 * gain;
        level_doubt = follows_gap ? gain * noise : gain;
    }
    for (i64 row = 0; row < rows; row++) out->scales[row] = 1 / sqrt(variances[row]);
}

/* Filters the rows [first, end), none of which is a gap, and returns the level after them. */
TS_INLINE double filter_run(const error_model *model, const double *errors, i64 first, i64 end,
                            double level, const filtered_rows *out) {
    double *rests = out->shocks; /* of each error, once the autoregressive part is out */
    for (i64 row = first; row < end; row++) {
        out->filled[row] = errors[row];
        rests[row] = errors[row];
    }
    for (i64 j = 0; j < model->count; j++) {
        const i64 lag = model->lags[j];
        i64 row = first;
        for (; row < min_i64(lag, end); row++) rests[row] -= model->ar[j] * out->filled[0];
        if (row < end) add_scaled(rests + row, -model->ar[j], out->filled + row - lag, end - row);
    }
    for (i64 row = first; row < end; row++) {
        const double rest = rests[row];
        const double gain = out->gains[row];
        out->shocks[row] = out->scales[row] * (rest - level);
        level = scalar_fma(1 - gain, level, gain * rest);
        out->levels[row] = level;
    }
    return level;
}

/* Writes the rest of the filtered rows, given the gains of this model and these gaps. */
static void filter_errors(const error_model *model, const double *errors, i64 rows,
                          const filtered_rows *out) {
    double level = 0;
    for (i64 row = 0; row < rows;) {
        const i64 end = row + first_gap(errors + row, rows - row);
        level = filter_run(model, errors, row, end, level, out);
        for (row = end; row < rows && isnan(errors[row]); row++) {
            out->filled[row] = carried_into(model, out->filled, row) + level;
            out->levels[row] = level;
            out->shocks[row] = 0;
        }
    }
}

/* Filters LANES terms at once, from `terms` (rows, LANES), whose gaps it fills, into `out`, where
 * each row is also multiplied by its entry in `scales`. */
enum { LANE_VECTORS = LANES / VD };

/* A block of LANES terms to filter.
 *
 * terms: (rows, LANES). The filter fills its gaps.
 * scales: (rows), by which each filtered row is multiplied.
 * shocks: (rows), or NULL. With them, `out` is (2, LANES): each filtered term's product with them,
 *     and with itself. Without, it gets the filtered terms, (rows, LANES). */
typedef struct {
    double *terms, *out;
    const double *gains, *scales, *shocks;
    i64 rows;
} term_block;

/* Filters a block by a model that is taken to have so many `lags`. Those that it lacks weigh 0. */
TS_INLINE void filter_terms_as(const error_model *model, term_block block, const int lags,
                               const int scores) {
    vd levels[LANE_VECTORS], products[LANE_VECTORS], squares[LANE_VECTORS];
    double weights[TS_MOST_LAGS];
    i64 distances[TS_MOST_LAGS];
    TS_UNROLLED_FOR (int j = 0; j < lags; j++) {
        weights[j] = j < model->count ? -model->ar[j] : 0;
        distances[j] = j < model->count ? model->lags[j] * LANES : LANES;
    }
    TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) {
        levels[v] = vd_set(0);
        products[v] = vd_set(0);
        squares[v] = vd_set(0);
    }
    for (i64 row = 0; row < block.rows; row++) {
        const double gain = block.gains[row];
        const i64 place = row * LANES;
        TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) {
            double *terms = block.terms + v * VD;
            vd rest = gain == 0 ? vd_set(0) : vd_load(terms + place);
            TS_UNROLLED_FOR (int j = 0; j < lags; j++)
                rest = vd_fma(vd_set(weights[j]), vd_load(terms + max_i64(place - distances[j], 0)),
                              rest);
            if (gain == 0) {
                vd_store(terms + place, vd_sub(levels[v], rest));
                if (!scores) vd_store(block.out + place + v * VD, vd_set(0));
                continue;
            }
            const vd value = vd_mul(vd_set(block.scales[row]), vd_sub(rest, levels[v]));
            levels[v] = vd_fma(vd_set(1 - gain), levels[v], vd_mul(vd_set(gain), rest));
            if (scores) {
                products[v] = vd_fma(value, vd_set(block.shocks[row]), products[v]);
                squares[v] = vd_fma(value, value, squares[v]);
            } else {
                vd_store(block.out + place + v * VD, value);
            }
        }
    }
    if (!scores) return;
    TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) {
        vd_store(block.out + v * VD, products[v]);
        vd_store(block.out + LANES + v * VD, squares[v]);
    }
}

/* Filters a block, by a loop that is compiled for about its number of lags. */
static void filter_terms(const error_model *model, term_block block) {
    if (block.shocks) {
        if (model->count <= 3) filter_terms_as(model, block, 3, 1);
        else filter_terms_as(model, block, TS_MOST_LAGS, 1);
    } else {
        if (model->count <= 3) filter_terms_as(model, block, 3, 0);
        else filter_terms_as(model, block, TS_MOST_LAGS, 0);
    }
}

/* Writes the forecasts of the `count` errors from `origin` on, given the rows before it. */
static void continue_errors(const error_model *model, const filtered_rows *filtered, i64 origin,
                            i64 count, double *out) {
    for (i64 step = 0; step < count; step++) {
        double total = 0;
        for (i64 j = 0; j < model->count; j++) {
            const i64 back = step - model->lags[j];
            total += model->ar[j] *
                     (back >= 0 ? out[back] : filtered->filled[max_i64(origin + back, 0)]);
        }
        out[step] = total + filtered->levels[origin - 1];
    }
}

/* Writes how much of one shock is left after 0 to count - 1 steps, given the level's gain. */
static void write_response(const error_model *model, double gain, i64 count, double *out) {
    for (i64 step = 0; step < count; step++) {
        double left = step ? gain : 1;
        for (i64 j = model->count - 1; j >= 0; j--) /* the nearest lag last, to wait least for it */
            if (step >= model->lags[j]) left += model->ar[j] * out[step - model->lags[j]];
        out[step] = left;
    }
}

/* Writes the standard deviation of the error 1 to `count` steps ahead, in units of a shock's. */
static void write_deviations(const error_model *model, double gain, i64 count, double *out) {
    write_response(model, gain, count, out);
    double variance = 0;
    for (i64 step = 0; step < count; step++) {
        variance += out[step] * out[step];
        out[step] = sqrt(variance);
    }
}

enum { ROUNDS_TO_FADE = 40 };

/* Shrinks the weights until a shock fades. `scratch` holds ROUNDS_TO_FADE times the longest lag. */
static void make_stationary(const error_model *model, double *ar, double *scratch) {
    const i64 steps = ROUNDS_TO_FADE * model->longest;
    for (int attempt = 0; attempt < 100; attempt++) {
        double total = 0;
        double sizes = 0;
        for (i64 j = 0; j < model->count; j++) {
            total += ar[j];
            sizes += fabs(ar[j]);
        }
        if (sizes <= LARGEST_AR_SUM) return;
        write_response(model, 0, steps, scratch);
        const double early = dot(scratch, scratch, steps / 2);
        const double late = dot(scratch + steps / 2, scratch + steps / 2, steps / 2);
        const int fades = late < 0.7 * early;
        if (fades && total <= LARGEST_AR_SUM * (1 + 1e-9)) return;
        const double factor = total > LARGEST_AR_SUM * (1 + 1e-9) ? LARGEST_AR_SUM / total : 0.95;
        for (i64 j = 0; j < model->count; j++) ar[j] *= factor;
    }
    clear(ar, model->count);
}

/* For each of LANES gains: the products of the filtered lags and, last, the filtered errors. */
typedef struct {
    double products[TS_MOST_LAGS + 1][TS_MOST_LAGS + 1][LANES];
    double log_variances[LANES];
    double rows;
} lag_products;

TS_INLINE double variance_for_gain(double gain) { return gain * gain / (1 - gain); }

/* Adds one row to the products of one vector of gains, and moves each lag's level on. */
TS_INLINE void add_lag_row(const double *values, vd gain, const int size, vd *levels,
                           vd products[][TS_MOST_LAGS + 1]) {
    const vd precision = vd_sub(vd_set(1), gain);
    vd surprises[TS_MOST_LAGS + 1];
    TS_UNROLLED_FOR (int j = 0; j < size; j++) {
        surprises[j] = vd_sub(vd_set(values[j]), levels[j]);
        levels[j] = vd_fma(gain, surprises[j], levels[j]);
        const vd weighted = vd_mul(surprises[j], precision);
        TS_UNROLLED_FOR (int i = 0; i <= j; i++)
            products[i][j] = vd_fma(weighted, surprises[i], products[i][j]);
    }
}

/* Does what `multiply_lags` does, for a model of size - 1 lags. */
TS_INLINE void multiply_lags_as(const error_model *model, const double *gains, const double *filled,
                                const double *scales, i64 rows, lag_products *out, const int size) {
    enum { ROWS_A_LOGARITHM = 128 }; /* in so many, the variances' product cannot overflow */
    vd level_variances[LANE_VECTORS], doubts[LANE_VECTORS], variances[LANE_VECTORS];
    vd levels[LANE_VECTORS][TS_MOST_LAGS + 1];
    vd products[LANE_VECTORS][TS_MOST_LAGS + 1][TS_MOST_LAGS + 1];
    double lanes[LANES];
    for (int lane = 0; lane < LANES; lane++) lanes[lane] = variance_for_gain(gains[lane]);
    TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) {
        level_variances[v] = vd_load(lanes + v * VD);
        doubts[v] = vd_set(1);
        TS_UNROLLED_FOR (int j = 0; j < size; j++) {
            levels[v][j] = vd_set(filled[0]);
            TS_UNROLLED_FOR (int i = 0; i <= j; i++) products[v][i][j] = vd_set(0);
        }
    }
    i64 seen = 0;
    clear(out->log_variances, LANES);
    for (i64 first = 1; first < rows; first += ROWS_A_LOGARITHM) {
        TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) variances[v] = vd_set(1);
        for (i64 row = first; row < min_i64(first + ROWS_A_LOGARITHM, rows); row++) {
            TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++)
                doubts[v] = vd_add(doubts[v], level_variances[v]);
            if (!(scales[row] > 0)) continue;
            double values[TS_MOST_LAGS + 1];
            TS_UNROLLED_FOR (int j = 0; j < size; j++)
                values[j] = filled[j < size - 1 ? max_i64(row - model->lags[j], 0) : row];
            TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) {
                const vd variance = vd_add(doubts[v], vd_set(1));
                doubts[v] = vd_div(doubts[v], variance); /* which is also the gain */
                variances[v] = vd_mul(variances[v], variance);
                add_lag_row(values, doubts[v], size, levels[v], products[v]);
            }
            seen++;
        }
        TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++) vd_store(lanes + v * VD, variances[v]);
        log_values(lanes, LANES);
        add_scaled(out->log_variances, 1, lanes, LANES);
    }
    out->rows = (double)seen;
    TS_UNROLLED_FOR (int v = 0; v < LANE_VECTORS; v++)
        TS_UNROLLED_FOR (int j = 0; j < size; j++)
            TS_UNROLLED_FOR (int i = 0; i <= j; i++)
                vd_store(out->products[i][j] + v * VD, products[v][i][j]);
}

/* Writes the products for each of LANES gains. `scales` is 0 where `filled` had a gap. */
static void multiply_lags(const error_model *model, const double *gains, const double *filled,
                          const double *scales, i64 rows, lag_products *out) {
    switch (model->count) {
    case 0: multiply_lags_as(model, gains, filled, scales, rows, out, 1); break;
    case 1: multiply_lags_as(model, gains, filled, scales, rows, out, 2); break;
    case 2: multiply_lags_as(model, gains, filled, scales, rows, out, 3); break;
    case 3: multiply_lags_as(model, gains, filled, scales, rows, out, 4); break;
    case 4: multiply_lags_as(model, gains, filled, scales, rows, out, 5); break;
    case 5: multiply_lags_as(model, gains, filled, scales, rows, out, 6); break;
    default: multiply_lags_as(model, gains, filled, scales, rows, out, 7);
    }
}

/* Writes the autoregressive weights for one gain, and returns their log likelihood. */
static double solve_lags(const lag_products *sums, i64 count, int lane, double *ar) {
    double matrix[TS_MOST_LAGS * TS_MOST_LAGS], floors[TS_MOST_LAGS];
    const double total = sums->products[count][count][lane] + 1e-12;
    for (i64 i = 0; i < count; i++) {
        for (i64 j = i; j < count; j++) matrix[i * count + j] = sums->products[i][j][lane];
        matrix[i * count + i] += AR_PRIOR_ROWS * total / sums->rows;
        ar[i] = sums->products[i][count][lane];
    }
    factor_symmetric(matrix, count, count, floors);
    solve_factored(matrix, count, count, ar);
    double left = total;
    for (i64 i = 0; i < count; i++) left -= ar[i] * sums->products[i][count][lane];
    return -0.5 * (sums->rows * log(max_f64(left, 1e-12)) + sums->log_variances[lane]);
}

/* Learns the level's variance and the autoregressive weights, as means over a ladder of gains by
 * their likelihood. `scales` is 0 where `filled` had a gap. */
static void learn_error_model(const regression_series *series, const double *filled,
                              const double *scales, double *scratch) {
    const error_model model = error_model_of(series);
    lag_products sums;
    double gains[LANES];
    const double rung =
        pow(series->settings[TS_SET_LARGEST_GAIN] / SMALLEST_GAIN, 1.0 / (LANES - 1));
    for (int lane = 0; lane < LANES; lane++)
        gains[lane] = lane ? gains[lane - 1] * rung : SMALLEST_GAIN;
    multiply_lags(&model, gains, filled, scales, series->rows, &sums);
    double weights[LANES][TS_MOST_LAGS], likelihoods[LANES];
    double best = -INFINITY;
    for (int lane = 0; lane < LANES; lane++) {
        likelihoods[lane] = solve_lags(&sums, model.count, lane, weights[lane]);
        best = max_f64(best, likelihoods[lane]);
    }
    double *ar = series->fit + TS_FIT_AR;
    double odds[LANES];
    double all_odds = 0;
    for (int lane = 0; lane < LANES; lane++) {
        odds[lane] = exp(likelihoods[lane] - best);
        all_odds += odds[lane];
    }
    double gain = 0;
    clear(ar, model.count);
    for (int lane = 0; lane < LANES; lane++) {
        gain += odds[lane] / all_odds * gains[lane];
        add_scaled(ar, odds[lane] / all_odds, weights[lane], model.count);
    }
    series->fit[TS_FIT_LEVEL_VARIANCE] = variance_for_gain(gain);
    make_stationary(&model, ar, scratch);
}
