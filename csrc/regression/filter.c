/* The model of what the terms leave: e[t] = level[t] + sum of ar[j] e[t - lag[j]] + shock[t], where
 * the level is a random walk. Its Kalman filter turns errors, and terms alike, into shocks. */
#include "regression.h"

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
TS_INLINE double
carried_into(const error_model *model, const double *values, i64 row) {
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
 * value, and sets the level. */
static void write_gains(const error_model *model, const double *errors, i64 rows,
                        const filtered_rows *out) {
    double *gap_deviations = out->filled;
    double level_doubt = 1;
    i64 last_gap = -model->longest - 1;
    out->gains[0] = 1;
    out->scales[0] = 0;
    gap_deviations[0] = 0;
    int is_steady = 0;
    for (i64 row = 1; row < rows; row++) {
        const int is_gap = isnan(errors[row]);
        gap_deviations[row] = 0;
        if (is_steady && !is_gap) {
            out->gains[row] = out->gains[row - 1];
            out->scales[row] = out->scales[row - 1];
            continue;
        }
        const int follows_gap = row - last_gap <= model->longest;
        const double carried = follows_gap ? carried_into(model, gap_deviations, row) : 0;
        const double doubt = level_doubt + model->level_variance;
        const double variance = doubt + 1 + min_f64(carried * carried, 1e6);
        out->gains[row] = is_gap ? 0 : doubt / variance;
        out->scales[row] = is_gap ? 0 : 1 / sqrt(variance);
        const double later_doubt = doubt * (1 - out->gains[row]);
        is_steady = !is_gap && !follows_gap && later_doubt == level_doubt;
        level_doubt = later_doubt;
        if (is_gap) {
            gap_deviations[row] = sqrt(variance);
            last_gap = row;
        }
    }
}

static void filter_errors(const error_model *model, const double *errors, i64 rows,
                          const filtered_rows *out) {
    write_gains(model, errors, rows, out);
    double level = 0;
    out->filled[0] = errors[0];
    for (i64 row = 0; row < rows; row++) {
        const double expected = carried_into(model, out->filled, row) + level;
        out->filled[row] = isnan(errors[row]) ? expected : errors[row];
        const double surprise = out->filled[row] - expected;
        level += out->gains[row] * surprise;
        out->levels[row] = level;
        out->shocks[row] = out->scales[row] * surprise;
    }
}

/* Filters LANES terms at once, from `terms` (rows, LANES), whose gaps it fills, into `out`, where
 * each row is also multiplied by its entry in `scales`. */
static void filter_terms(const error_model *model, const double *gains, const double *scales,
                         i64 rows, double *terms, double *out) {
    enum { VECTORS = LANES / VD };
    vd levels[VECTORS];
    TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++) levels[v] = vd_set(0);
    for (i64 row = 0; row < rows; row++) {
        vd carried[VECTORS];
        TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++) carried[v] = vd_set(0);
        for (i64 j = 0; j < model->count; j++) {
            const double *earlier = terms + max_i64(row - model->lags[j], 0) * LANES;
            TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++)
                carried[v] = vd_fma(vd_set(model->ar[j]), vd_load(earlier + v * VD), carried[v]);
        }
        TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++) {
            double *term = terms + row * LANES + v * VD;
            if (gains[row] == 0) vd_store(term, vd_add(carried[v], levels[v]));
            const vd surprise = vd_sub(vd_sub(vd_load(term), carried[v]), levels[v]);
            levels[v] = vd_fma(vd_set(gains[row]), surprise, levels[v]);
            vd_store(out + row * LANES + v * VD, vd_mul(vd_set(scales[row]), surprise));
        }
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
        out[step] = step ? gain : 1;
        for (i64 j = 0; j < model->count; j++)
            if (step >= model->lags[j]) out[step] += model->ar[j] * out[step - model->lags[j]];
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

static void multiply_lags(const error_model *model, const double *gains, const double *filled,
                          const double *scales, i64 rows, lag_products *out) {
    const i64 size = model->count + 1;
    memset(out, 0, sizeof *out);
    for (int lane = 0; lane < LANES; lane += VD) {
        double lanes[VD];
        for (int i = 0; i < VD; i++) lanes[i] = variance_for_gain(gains[lane + i]);
        const vd level_variance = vd_load(lanes);
        vd levels[TS_MOST_LAGS + 1], surprises[TS_MOST_LAGS + 1];
        for (i64 j = 0; j < size; j++) levels[j] = vd_set(filled[0]);
        vd doubt = vd_set(1);
        vd variances = vd_set(1);
        out->rows = 0;
        for (i64 row = 1; row < rows; row++) {
            doubt = vd_add(doubt, level_variance);
            if (scales[row] > 0) {
                const vd variance = vd_add(doubt, vd_set(1));
                const vd precision = vd_div(vd_set(1), variance);
                doubt = vd_mul(doubt, precision); /* which is also the gain */
                variances = vd_mul(variances, variance);
                for (i64 j = 0; j < size; j++) {
                    const i64 lag = j < model->count ? model->lags[j] : 0;
                    surprises[j] = vd_sub(vd_set(filled[max_i64(row - lag, 0)]), levels[j]);
                    levels[j] = vd_fma(doubt, surprises[j], levels[j]);
                    const vd weighted = vd_mul(surprises[j], precision);
                    for (i64 i = 0; i <= j; i++) {
                        double *product = out->products[i][j] + lane;
                        vd_store(product, vd_fma(weighted, surprises[i], vd_load(product)));
                    }
                }
                out->rows++;
            }
            if (row % 128 == 0 || row == rows - 1) { /* before the product can overflow */
                vd_store(lanes, variances);
                for (int i = 0; i < VD; i++) out->log_variances[lane + i] += log(lanes[i]);
                variances = vd_set(1);
            }
        }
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
