/* A series as seen on one scale: plain, square root or logarithm. Each view has its own baseline,
 * effects of the columns and errors. */
#pragma once
#include "baseline.c"
#include "spread.c"

typedef enum { PLAIN_SCALE, ROOT_SCALE, LOG_SCALE, SCALE_COUNT } value_scale;

#define LEAST_DEVIATION 1e-9 /* of a value's size; less is rounding */

/* The state after a row that was learned from. `deviation` is from the level. */
typedef struct {
    double level, slope, deviation;
} past_state;

/* `shift` keeps the root and the logarithm away from 0. `log_steepness` is the mean logarithm of
 * the scale's slope at the latest values. */
typedef struct {
    value_scale scale;
    double shift, log_steepness;
    baseline base;
    double *effects;
    lag_errors by_lag[LAG_COUNT];
    slot_errors *by_slot;
    error_tail tails[2]; /* the lower and the upper */
    past_state latest, past[LONGEST_LAG];
    double run_sum, run_squares, run_log_steepness; /* sums over a run of flags */
} series_view;

/* The slope of the view's scale at a value. */
TS_INLINE double steepness(const series_view *view, double y) {
    const double shifted = max_f64(y, 0) + view->shift;
    if (view->scale == PLAIN_SCALE) return 1;
    return view->scale == ROOT_SCALE ? 0.5 / sqrt(shifted) : 1 / shifted;
}

/* A value on the view's scale, which below 0 goes on in a straight line. */
TS_INLINE double to_scale(const series_view *view, double y) {
    if (view->scale == PLAIN_SCALE) return y;
    const double shifted = max_f64(y, 0) + view->shift;
    const double curved = view->scale == ROOT_SCALE ? sqrt(shifted) : log(shifted);
    return y < 0 ? curved + y * steepness(view, 0) : curved;
}

/* The inverse of to_scale. */
TS_INLINE double from_scale(const series_view *view, double z) {
    if (view->scale == PLAIN_SCALE) return z;
    const double at_zero = to_scale(view, 0);
    if (z < at_zero) return (z - at_zero) / steepness(view, 0);
    return (view->scale == ROOT_SCALE ? z * z : exp(z)) - view->shift;
}

/* Minus the mean log-likelihood of the latest values, as for Box and Cox, but for a constant. */
TS_INLINE double view_loss(const series_view *view) {
    return 0.5 * log(view->by_lag[0].variance + LEAST_DEVIATION * LEAST_DEVIATION) -
           view->log_steepness;
}

/* What the views share about one row. `surprises` holds each column less its own baseline.
 * `season_doubt` is the factor by which the error of a season's table widens a deviation, and
 * `leverage` is the variance that the error of the columns' effects adds, over that of the noise.
 * `least_deviation` is in the units of y. */
typedef struct {
    seasonal_place place;
    const double *surprises;
    i64 column_count, rows_since_learned;
    double season_doubt, leverage, least_deviation;
} row_setting;

/* A view's forecast of one row, on its scale. `usual` is the baseline with the columns' `effect`,
 * and `mean` adds what persists of the latest deviation. */
typedef struct {
    double effect, usual, mean, deviation, variance_count;
} view_forecast;

/* The view's forecast of the next row. */
static view_forecast view_forecast_of(const series_view *view, const row_setting *row) {
    view_forecast forecast = {0, 0, 0, 0, 0};
    for (i64 c = 0; c < row->column_count; c++)
        forecast.effect += view->effects[c] * row->surprises[c];
    forecast.usual = baseline_at(&view->base, &row->place) + forecast.effect;
    const lag_errors errors = errors_after(view->by_lag, row->rows_since_learned);
    const double persisting = lag_persistence(&errors) * view->latest.deviation;
    forecast.mean = forecast.usual + row->season_doubt * persisting;
    const double ratio = slot_ratio(&view->by_slot[row->place.short_slot]);
    const double variance = errors.variance * ratio * row->season_doubt * row->season_doubt +
                            row->leverage * max_f64(errors.square, errors.variance);
    double least = LEAST_DEVIATION * (1 + fabs(forecast.mean));
    if (row->least_deviation > 0)
        least += row->least_deviation * steepness(view, from_scale(view, forecast.mean));
    forecast.deviation = max_f64(sqrt(variance), least * sqrt(1 + row->leverage));
    forecast.variance_count = errors.count;
    return forecast;
}

/* How far from what is usual a value lies whose `error` is in standard deviations. */
TS_INLINE double surprise_of(const view_forecast *forecast, double error) {
    return forecast->mean - forecast->usual + error * forecast->deviation;
}

/* Learns the persistence and the variance at each lag from a value that lies `surprise` from what
 * is usual. `age` counts the rows since the start; a state with a NaN level is of a row that was
 * not learned from. */
static void view_learn_errors(series_view *view, const row_setting *row, double surprise, i64 age,
                              double memory) {
    const double shrink = 1 / sqrt(row->season_doubt * row->season_doubt + row->leverage);
    for (int number = 0; number < LAG_COUNT; number++) {
        const i64 lag = (i64)1 << number;
        const past_state *then = &view->past[(age + LONGEST_LAG - lag) % LONGEST_LAG];
        if (isnan(then->level)) continue;
        const double drift = view->base.level - (then->level + (double)lag * then->slope);
        lag_learn(&view->by_lag[number], then->deviation, (drift + surprise) * shrink, memory);
    }
}

/* Learns the baseline and the effects from such a value. `gains` is by column. */
static void view_learn_value(series_view *view, const row_setting *row,
                             const view_forecast *forecast, double surprise, const double *gains) {
    for (i64 c = 0; c < row->column_count; c++) view->effects[c] += gains[c] * surprise;
    baseline_learn_seasons(&view->base, &row->place, surprise + forecast->effect);
    baseline_learn_level(&view->base, &row->place, surprise + forecast->effect);
    const double left = surprise / (1 + row->leverage) * (1 - row->place.level_gain);
    view->latest.level = view->base.level;
    view->latest.slope = view->base.slope;
    view->latest.deviation = left / row->season_doubt;
}
