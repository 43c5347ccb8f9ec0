/* Each pass filters the terms by the model of the errors, fits the groups together, learns that
 * model again from what is left, and looks there for groups that are still missing. */
#pragma once
#include "regression.h"

#include "posterior.c"
#include "screen.c"
#include "terms.c"

enum { UPDATES_A_PASS = 4, MOST_PASSES = 7, MOST_GROUP_SCREENS = 3, MOST_SEARCHES = 2 };
/* Another pass is worth its time if the last brought the errors' variance below this share. */
static const double SHRINKING_RATIO = 0.85;
static const double STUDENT_FREEDOM = 3;
static const double SPIKE_DEVIATIONS = 4;
/* A level that starts quick keeps slow columns from taking the credit for it. */
static const double FIRST_GAIN_SHARE = 0.3;
static const double FIRST_PRIOR = 0.04;
static const double FIRST_NOISE = 0.1;

/* Writes the sum of the fitted terms, and what it leaves of the targets. */
static void write_errors(const regression_work *work) {
    const regression_series *series = &work->series;
    copy_values(series->coefficients, work->means, work->terms);
    sum_parts(series, TS_ALL_PARTS, 0, series->rows, work->bases, work->sums.all, NULL);
    for (i64 row = 0; row < series->rows; row++)
        work->errors[row] = work->targets[row] - work->sums.all[row];
}

/* Filters the errors, and returns about the standard deviation of their shocks. */
static double filter_fitted_errors(const regression_work *work) {
    const error_model model = error_model_of(&work->series);
    filter_errors(&model, work->errors, work->series.rows, &work->filtered);
    const double sizes = sum_of_sizes(work->filtered.shocks, work->series.rows);
    return max_f64(1.25 * sizes / (work->seen - 1), 1e-3);
}

/* A value, held within `limit` of the range of its two neighbours. */
TS_INLINE double held_near(double value, double before, double after, double limit) {
    return clamp(value, min_f64(before, after) - limit, max_f64(before, after) + limit);
}

/* Learns the model of the errors from a copy in which lone spikes are cut back. Shifts stay. */
static void relearn_error_model(const regression_work *work) {
    const i64 rows = work->series.rows;
    const double limit = SPIKE_DEVIATIONS * filter_fitted_errors(work);
    const double *filled = work->filtered.filled;
    double *tamed = work->filtered.levels;
    copy_values(tamed, filled, rows);
    if (work->series.settings[TS_SET_IS_ROBUST]) {
        tamed[0] = held_near(filled[0], filled[2], filled[1], limit);
        for (i64 row = 1; row < rows - 1; row++)
            tamed[row] = held_near(filled[row], filled[row - 1], filled[row + 1], limit);
        tamed[rows - 1] = held_near(filled[rows - 1], filled[rows - 2], filled[rows - 3], limit);
    }
    learn_error_model(&work->series, tamed, work->filtered.scales, work->scratch);
    renew_gains(work);
}

/* Weights the rows as Student's t would, and by their age, and measures the noise. */
static void reweight_rows(regression_work *work, double parameters) {
    const i64 rows = work->series.rows;
    const double deviation = filter_fitted_errors(work);
    const double *shocks = work->filtered.shocks;
    const double ageing = work->series.settings[TS_SET_AGEING];
    const double precision = work->series.settings[TS_SET_IS_ROBUST] ? 1 / deviation : 0;
    const double *filter_scales = work->filtered.scales;
    double *weights = work->weights;
    for (int row = 0; row < (int)rows; row++) {
        const double score = shocks[row] * precision;
        const double age = 1 + ageing * ((double)rows - row);
        const double is_seen = filter_scales[row] > 0 ? 1 : 0;
        weights[row] = is_seen / ((STUDENT_FREEDOM + score * score) * age);
    }
    const double to_mean_of_one = (work->seen - 1) / sum_of(weights, rows);
    for (i64 row = 0; row < rows; row++) weights[row] *= to_mean_of_one;
    for (i64 row = 0; row < rows; row++)
        work->scales[row] = filter_scales[row] * sqrt(weights[row]);
    for (i64 row = 0; row < rows; row++)
        work->scratch[row] = weights[row] * shocks[row] * shocks[row];
    const double squares = sum_of(work->scratch, rows);
    work->noise = max_f64(squares / max_f64(work->seen - 1 - parameters, 1), 1e-6);
}

/* The number of parameters that the data determine, in the groups of some parts. */
static double count_parameters(const regression_work *work, i64 parts) {
    double total = 0;
    for (i64 number = 0; number < *work->series.group_count; number++)
        if ((i64)work->series.groups[number * TS_GROUP + TS_GROUP_PART] & parts)
            total += work->parameters[number];
    return total;
}

/* Learns the model of the errors and the rows' weights afresh. */
static void relearn_errors(regression_work *work) {
    relearn_error_model(work);
    reweight_rows(work, count_parameters(work, TS_ALL_PARTS));
}

/* Fits the groups under the present model of the errors, and then learns that model again. */
static void run_pass(regression_work *work, int is_first) {
    const i64 pitch = multiply_fitted_terms(work);
    for (int update = 0; update < UPDATES_A_PASS; update++) {
        update_variances(work, solve_coefficients(work, pitch));
        /* Under the first guess at the noise, a group may only seem to have vanished. */
        if (!is_first || update > 0) drop_vanished_groups(work);
    }
    write_errors(work);
    relearn_errors(work);
}

/* Looks for missing groups, and returns whether it found any. Single days and shifts are sought
 * only once no broad group is missing, since they could mimic one. */
static int admit_more(regression_work *work, int pass, int is_shrinking, int *searches) {
    if (is_shrinking && pass <= MOST_GROUP_SCREENS && admit_missing_groups(work)) return 1;
    if (*searches && (!is_shrinking || *searches == MOST_SEARCHES)) return 0;
    ++*searches;
    const int has_dates = admit_missing_dates(work);
    const int has_shifts = admit_missing_shifts(work);
    if (has_dates || has_shifts) relearn_errors(work);
    return has_dates || has_shifts;
}

/* Passes go on while they find groups or the errors still shrink. */
static void run_passes(regression_work *work) {
    double last_size = INFINITY;
    int searches = 0;
    for (int pass = 1; !stop_requested(work->stop); pass++) {
        run_pass(work, pass == 1);
        if (pass == MOST_PASSES) return;
        const double size = work->noise * (1 + sqrt(work->series.fit[TS_FIT_LEVEL_VARIANCE]));
        const int is_shrinking = size < SHRINKING_RATIO * last_size;
        last_size = size;
        if (!admit_more(work, pass, is_shrinking, &searches) && !is_shrinking) return;
    }
}

/* Starts from the groups that need no screen, and from a guess at the errors. */
static void start_passes(regression_work *work) {
    const regression_series *series = &work->series;
    const double gain = FIRST_GAIN_SHARE * series->settings[TS_SET_LARGEST_GAIN];
    series->fit[TS_FIT_LEVEL_VARIANCE] = variance_for_gain(gain);
    if (series->settings[TS_SET_LAGS] > 0)
        series->fit[TS_FIT_AR] = series->settings[TS_SET_FIRST_AR];
    for (i64 number = 0; number < work->planned; number++) {
        const double *group = work->plan + number * TS_GROUP;
        /* A trend that is there at all is most of the series. */
        const double prior = group[TS_BASIS_KIND] == TS_TREND ? 3 : FIRST_PRIOR;
        if (!group[TS_GROUP_SCREEN] && can_vary(series, group))
            admit_group(work, group, number, prior);
    }
    /* A gross spike must not decide the first pass, but a rare holiday must still be heard. */
    copy_values(work->errors, work->targets, series->rows);
    renew_gains(work);
    reweight_rows(work, 0);
    for (i64 row = 0; row < series->rows; row++)
        work->scales[row] = work->filtered.scales[row] * sqrt(sqrt(work->weights[row]));
    work->noise = FIRST_NOISE;
}
