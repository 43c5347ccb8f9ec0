/* Fits the seasonal autoregression of ar_model.c by ridge regression, with each power that suits
 * the series, and keeps the likeliest. */
#pragma once
#include "ordinary.h"

#include "../base/statistics.h"
#include "ar_model.c"
#include "common.c"

/* The columns are the terms, then the remainder itself, then a column of ones. */
enum { AR_WIDTH = TS_MOST_TERMS + 4, ROWS_A_TERM = 6, AR_CHUNK_ROWS = 152 };
static const double AR_PRIOR_VARIANCE = 0.025; /* of each weight but the first */

/* Whether a term adds to those chosen, and leaves enough of the series' rows to fit them. */
static int is_worth_a_term(const double *model, double length, double furthest, i64 rows) {
    const int count = (int)model[TS_AR_TERMS];
    for (int j = 0; j < count; j++)
        if (model[TS_AR_LENGTHS + j] == length) return 0;
    const double reach = max_f64(fabs(length), furthest);
    return 3 * reach <= (double)rows && (double)rows - reach >= ROWS_A_TERM * (count + 1);
}

/* Chooses the model's terms in order of their worth, as far as the series is long enough. */
static void choose_terms(double *model, i64 rows, double short_season, double long_season) {
    const double block = short_season * ceil(6 / short_season);
    const double s = short_season > 1 ? short_season : 0;
    const double l = long_season;
    /* Each pair is the season that a term needs, or 1 for none, and the term's length. */
    const double wanted[][2] = {
        {1, 1},          {1, 2},         {1, -block}, {s, s},     {s, s + 1},       {1, 3},
        {1, -4 * block}, {l, l},         {l, l + 1},  {s, s - 1}, {s, 2 * s},       {s, 2 * s + 1},
        {s, s + 2},      {l, l - 1},     {l, l + 2},  {1, 4},     {l, 2 * l},       {l, 2 * l + 1},
        {s, 3 * s},      {s, 3 * s + 1}, {1, 5},      {1, 6},     {1, -16 * block},
    };
    int count = 0;
    double furthest = 1;
    model[TS_AR_TERMS] = 0;
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted && count < TS_MOST_TERMS; i++) {
        const double length = wanted[i][1];
        if (wanted[i][0] == 0 || !is_worth_a_term(model, length, furthest, rows)) continue;
        furthest = max_f64(fabs(length), furthest);
        model[TS_AR_LENGTHS + count++] = length;
        model[TS_AR_TERMS] = count;
    }
}

/* One series from its first observation on, which is its row `first`.
 *
 * powered, present: (rows), the powered values, and 1 where there is one and 0 in a gap.
 * remainders: (rows), with gaps bridged. It has room for an impulse response too.
 * sums: (rows + 1), the total of the remainders before each row.
 * deviations: (rows). slot_means, slot_counts: (slots). columns: (AR_WIDTH, AR_CHUNK_ROWS).
 * tried: a model. */
typedef struct {
    double *powered, *present, *remainders, *sums, *deviations;
    double *slot_means, *slot_counts, *columns, *tried;
    i64 rows, first, slots;
} ar_fit_work;

static ar_fit_work take_ar_fit_work(i64 rows, i64 slots, ts_arena *arena) {
    ar_fit_work work = {0};
    work.powered = TAKE(arena, double, rows);
    work.present = TAKE(arena, double, rows);
    work.remainders = TAKE(arena, double, 2 * rows + 90);
    work.sums = TAKE(arena, double, rows + 1);
    work.deviations = TAKE(arena, double, rows);
    work.slot_means = TAKE(arena, double, slots);
    work.slot_counts = TAKE(arena, double, slots);
    work.columns = TAKE(arena, double, AR_WIDTH * AR_CHUNK_ROWS);
    work.tried = TAKE(arena, double, TS_AR_SLOTS + slots);
    return work;
}

/* Writes the remainders and their sums, by the model's centre and slots as they now are. */
static void write_remainders(const ar_fit_work *work, const double *model) {
    copy_values(work->remainders, work->powered, work->rows);
    add_slot_means(model, work->slots, -1, work->first, work->rows, work->remainders);
    bridge_gaps(work->remainders, work->rows);
    write_running_sums(work->remainders, work->rows, work->sums);
}

/* Adds to the slots each one's mean deviation from the centred mean, shrunk by their F ratio. */
static void add_season(const ar_fit_work *work, i64 period, double *slots) {
    const double *u = work->remainders;
    const double *present = work->present + period / 2;
    const i64 count = work->rows - period;
    /* An even season is centred by giving its two ends half a weight each. */
    const double end_weight = period % 2 ? 0 : 0.5;
    const double share = 1 / (double)period;
    for (i64 t = 0; t < count; t++) {
        const double total =
            work->sums[t + period] - work->sums[t] + end_weight * (u[t + period] - u[t]);
        work->deviations[t] = present[t] * (u[t + period / 2] - total * share);
    }
    double *means = work->slot_means;
    double *counts = work->slot_counts;
    clear(means, period);
    clear(counts, period);
    fold(means, period, work->deviations, work->first + period / 2, count);
    fold(counts, period, present, work->first + period / 2, count);
    double explained = 0;
    for (i64 slot = 0; slot < period; slot++) {
        means[slot] /= max_f64(counts[slot], 1);
        explained += counts[slot] * means[slot] * means[slot];
    }
    const double freedom = sum_of(counts, period) - (double)period;
    if (freedom <= 0) return;
    const double squares = dot(work->deviations, work->deviations, count);
    const double noise = max_f64(squares - explained, 0) / freedom;
    const double kept = max_f64(1 - noise * (double)period / (explained + 1e-24), 0);
    const double mean = mean_of(means, period);
    for (i64 first = 0; first < work->slots; first += period)
        for (i64 slot = 0; slot < min_i64(period, work->slots - first); slot++)
            slots[first + slot] += kept * (means[slot] - mean);
}

/* Writes the columns at the rows [first, first + count). A gap's row is all zeros. */
static void write_ar_columns(const ar_fit_work *work, const double *model, i64 first, i64 count) {
    const i64 terms = (i64)model[TS_AR_TERMS];
    const double *present = work->present + first;
    for (i64 j = 0; j < round_up(terms + 2, PRODUCT_TILE); j++) {
        double *column = work->columns + j * AR_CHUNK_ROWS;
        const i64 length = j < terms ? (i64)model[TS_AR_LENGTHS + j] : 0;
        if (j > terms) {
            copy_values(column, present, count);
        } else if (length >= 0) {
            multiply(column, present, work->remainders + first - length, count);
        } else {
            const double *sums = work->sums + first;
            const double share = -1 / (double)length;
            for (i64 t = 0; t < count; t++)
                column[t] = present[t] * share * (sums[t] - sums[t + length]);
        }
        for (i64 t = count; t % VD; t++) column[t] = 0;
    }
}

/* Writes the columns' means, (AR_WIDTH), and the upper triangle of their products about those
 * means, (AR_WIDTH, AR_WIDTH). Returns the number of rows. */
static double centred_products(const ar_fit_work *work, const double *model, double *gram,
                               double *means) {
    const i64 terms = (i64)model[TS_AR_TERMS];
    const i64 ones = terms + 1;
    const i64 columns = round_up(terms + 2, PRODUCT_TILE);
    clear(gram, columns * AR_WIDTH);
    for (i64 first = terms_of(model).furthest; first < work->rows; first += AR_CHUNK_ROWS) {
        const i64 count = min_i64(AR_CHUNK_ROWS, work->rows - first);
        write_ar_columns(work, model, first, count);
        add_column_products(work->columns, columns, AR_CHUNK_ROWS, round_up(count, VD), gram,
                            AR_WIDTH);
    }
    const double count = gram[ones * AR_WIDTH + ones];
    for (i64 j = 0; j <= terms; j++) means[j] = gram[j * AR_WIDTH + ones] / max_f64(count, 1);
    for (i64 j = 0; j <= terms; j++)
        add_scaled(gram + j * AR_WIDTH + j, -count * means[j], means + j, terms + 1 - j);
    return count;
}

/* Fits the weights, and returns the variance of the errors. The first round has no ridge, and
 * gives the variance that sets the second one's. */
static double fit_weights(const ar_fit_work *work, double *model, double *means) {
    const i64 terms = (i64)model[TS_AR_TERMS];
    double gram[AR_WIDTH * AR_WIDTH];
    double factors[AR_WIDTH * AR_WIDTH];
    double floors[AR_WIDTH];
    const double count = centred_products(work, model, gram, means);
    const double total = gram[terms * AR_WIDTH + terms];
    double variance = 0;
    for (int round = 0; round < 2; round++) {
        copy_values(factors, gram, (terms + 1) * AR_WIDTH);
        for (i64 j = 0; j < terms; j++)
            factors[j * AR_WIDTH + j] +=
                (j ? variance / AR_PRIOR_VARIANCE : 0) + 1e-10 * total + 1e-20;
        factor_symmetric(factors, terms + 1, AR_WIDTH, floors);
        const double rest = factors[terms * AR_WIDTH + terms];
        variance = (isinf(rest) ? 0 : rest) / max_f64(count - (double)terms - 1, 1);
    }
    for (i64 j = 0; j < terms; j++) model[TS_AR_WEIGHTS + j] = gram[j * AR_WIDTH + terms];
    solve_factored(factors, terms, AR_WIDTH, model + TS_AR_WEIGHTS);
    return variance;
}

/* Shrinks the weights until the response to a shock grows as a line does, and no faster. */
static void pull_in(double *model, double *room) {
    double weight_sizes = 0;
    for (int j = 0; j < (int)model[TS_AR_TERMS]; j++)
        weight_sizes += fabs(model[TS_AR_WEIGHTS + j]);
    if (weight_sizes <= 1) return; /* then no response exceeds the shock */
    for (int round = 0; round < 4; round++) {
        const ar_terms terms = terms_of(model);
        const i64 half = 2 * terms.furthest + 40;
        const double *response = impulse_response(&terms, 2 * half, room);
        const double growth = largest_size(response + half, half) / largest_size(response, half);
        if (growth < 2.5) return;
        for (int j = 0; j < (int)model[TS_AR_TERMS]; j++) {
            const double length = model[TS_AR_LENGTHS + j];
            const double mean_lag = length > 0 ? length : -length / 2;
            model[TS_AR_WEIGHTS + j] *= pow(growth / 1.5, -mean_lag / (double)half);
        }
    }
}

/* The mean of some values, (rows), over the rows that are no gap. It spoils the deviations. */
static double mean_where_present(const ar_fit_work *work, const double *values) {
    for (i64 t = 0; t < work->rows; t++) work->deviations[t] = isnan(values[t]) ? 0 : values[t];
    return sum_of(work->deviations, work->rows) / sum_of(work->present, work->rows);
}

/* What a power below 1 adds to the cost of a row: the logarithm of its Jacobian, and a penalty. */
static double cost_of_power(const ar_fit_work *work, const double *model) {
    if (model[TS_AR_POWER] == 1) return 0;
    const double penalty = 0.01 + 1 / sum_of(work->present, work->rows);
    if (model[TS_AR_POWER] == 0) return model[TS_AR_CENTRE] + penalty;
    double *logs = work->remainders;
    for (i64 t = 0; t < work->rows; t++) logs[t] = work->powered[t] / 2;
    clamp_values(logs, work->rows, 0.03, INFINITY);
    log_values(logs, work->rows);
    return mean_where_present(work, logs) + penalty;
}

/* Fits the model with the power that it holds, and writes the columns' means. Returns the cost of
 * a row: its negative log likelihood, less a constant. */
static double fit_with_power(const ar_fit_work *work, const double *y, i64 short_season,
                             double *model, double *means) {
    write_powered(y + work->first, work->rows, model, work->powered);
    model[TS_AR_CENTRE] = mean_where_present(work, work->powered);
    const double power_cost = cost_of_power(work, model);
    clear(model + TS_AR_SLOTS, work->slots);
    write_remainders(work, model);
    const i64 periods[2] = {short_season, work->slots > short_season ? work->slots : 0};
    for (int i = 0; i < 2; i++) {
        if (periods[i] < 2 || work->rows < 2 * periods[i]) continue;
        add_season(work, periods[i], model + TS_AR_SLOTS);
        write_remainders(work, model);
    }
    model[TS_AR_VARIANCE] = fit_weights(work, model, means);
    const value_range range = range_of(work->remainders, work->rows);
    model[TS_AR_LOW] = range.low;
    model[TS_AR_HIGH] = range.high;
    return 0.5 * log(model[TS_AR_VARIANCE] + 1e-16) + power_cost;
}

/* The lowest power that suits the values, in halves. Roots need values that vary, are never
 * negative and are mostly above zero. Logarithms need all of them to be above zero. */
static int lowest_halves(const double *y, i64 length, double unit) {
    const double low = range_of(y, length).low;
    i64 zeros = 0;
    for (i64 t = 0; t < length; t++) zeros += y[t] == 0;
    if (!(low >= 0 && low * 1.2 < unit && 2 * zeros < length)) return 2;
    return low > 1e-8 * unit ? 0 : 1;
}

/* Writes one series' model, (TS_AR_SLOTS + slots). */
static void fit_seasonal_ar(ar_fit_work *work, const double *y, i64 length, const double *seasons,
                            i64 slots, double *model) {
    clear(model, TS_AR_SLOTS + slots);
    model[TS_AR_POWER] = 1;
    model[TS_AR_UNIT] = 1;
    work->first = first_seen(y, length);
    work->rows = length - work->first;
    work->slots = slots;
    if (!work->rows) return;
    for (i64 t = 0; t < work->rows; t++) work->present[t] = isnan(y[work->first + t]) ? 0 : 1;
    double *tried = work->tried;
    clear(tried, TS_AR_SLOTS);
    tried[TS_AR_UNIT] = largest_size(y, length);
    choose_terms(tried, work->rows, floor(seasons[0]), floor(seasons[1]));
    double means[AR_WIDTH] = {0};
    double best_means[AR_WIDTH] = {0};
    double least_cost = INFINITY;
    const int lowest = lowest_halves(y, length, tried[TS_AR_UNIT]);
    for (int halves = 2; halves >= lowest; halves--) {
        tried[TS_AR_POWER] = halves / 2.0;
        const double cost = fit_with_power(work, y, (i64)seasons[0], tried, means);
        const int loses_its_mean = halves == 0 && tried[TS_AR_VARIANCE] > LARGEST_LOG_VARIANCE;
        if (loses_its_mean || !(cost < least_cost)) continue;
        least_cost = cost;
        copy_values(model, tried, TS_AR_SLOTS + slots);
        copy_values(best_means, means, AR_WIDTH);
    }
    pull_in(model, work->remainders);
    const int terms = (int)model[TS_AR_TERMS];
    model[TS_AR_INTERCEPT] = best_means[terms];
    for (int j = 0; j < terms; j++)
        model[TS_AR_INTERCEPT] -= model[TS_AR_WEIGHTS + j] * best_means[j];
}

/* Writes each series' model at its entry in `model_offsets`. A model has a slot for each row of its
 * long season, or else of its short one. */
static int seasonal_ar_fit(const ts_panel *panel, const i64 *model_offsets, double *models) {
    ts_arena arena = {0};
    i64 most_slots = 1;
    for (i64 i = panel->first; i < panel->end; i++)
        most_slots = max_i64(most_slots, model_offsets[i + 1] - model_offsets[i] - TS_AR_SLOTS);
    ar_fit_work work = take_ar_fit_work(longest_series(panel), most_slots, &arena);
    for (i64 i = panel->first; i < panel->end && !arena.failed; i++)
        fit_seasonal_ar(&work, panel->values + panel->offsets[i],
                        panel->offsets[i + 1] - panel->offsets[i], panel->seasons + 2 * i,
                        model_offsets[i + 1] - model_offsets[i] - TS_AR_SLOTS,
                        models + model_offsets[i]);
    return arena_release(&arena, TS_OK);
}
