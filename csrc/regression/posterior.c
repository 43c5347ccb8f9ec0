/* The coefficients of the fitted groups, and each group's prior variance by MacKay's update. */
#pragma once
#include "regression.h"

#include "algebra.c"
#include "work.c"

/* A group is dropped once the data determine fewer of its parameters than this. */
static const double FEWEST_PARAMETERS = 0.05;

/* Writes the products of the fitted terms and, last, of the targets. Returns their pitch. */
static i64 multiply_fitted_terms(regression_work *work) {
    const regression_series *series = &work->series;
    const i64 pitch = round_up(work->terms + 1, LANES);
    const double *groups[TS_MOST_FITTED_GROUPS];
    for (i64 number = 0; number < *series->group_count; number++)
        groups[number] = series->groups + number * TS_GROUP;
    write_terms(work, groups, *series->group_count, pitch);
    for (i64 term = 0; term < pitch; term += LANES) /* each block moves one place down */
        filter_block(work, term, NULL, work->blocks + term * series->rows);
    multiply_terms(work->blocks, pitch, series->rows, work->gram, work->stop);
    for (i64 i = 0; i <= work->terms; i++) work->places[i] = i;
    return pitch;
}

/* Solves for the coefficients under the present priors, and returns the errors' sum of squares. */
static double solve_coefficients(regression_work *work, i64 gram_pitch) {
    const regression_series *series = &work->series;
    const i64 size = work->terms;
    const i64 pitch = round_up(size + 1, LANES);
    const double precision = 1 / work->noise;
    double priors[TERM_ROOM];
    i64 term = 0;
    for (i64 number = 0; number < *series->group_count; number++)
        for (i64 left = group_size(series->groups + number * TS_GROUP); left > 0; left--)
            priors[term++] = work->priors[number];
    clear(work->upper, round_up(size, FACTORED_AT_ONCE) * pitch);
    for (i64 i = 0; i < size; i++) {
        const double *products = work->gram + work->places[i] * gram_pitch;
        double *row = work->upper + i * pitch;
        for (i64 j = i; j <= size; j++) row[j] = precision * products[work->places[j]];
        row[i] += 1 / priors[i];
    }
    solve_posterior(work->upper, work->lower, size, pitch, work->means, work->variances);
    const i64 target = work->places[size];
    double squares = work->gram[target * gram_pitch + target];
    for (i64 i = 0; i < size; i++) {
        const double product = work->gram[work->places[i] * gram_pitch + target];
        squares -= work->means[i] * (product + work->noise * work->means[i] / priors[i]);
    }
    return squares;
}

/* Updates each group's prior variance and the noise by MacKay's rule. */
static void update_variances(regression_work *work, double squares) {
    const regression_series *series = &work->series;
    double all_parameters = 1;
    i64 first = 0;
    for (i64 number = 0; number < *series->group_count; number++) {
        const double *group = series->groups + number * TS_GROUP;
        double parameters = 0;
        double size = 0;
        double doubt = 0;
        for (i64 term = first; term < first + group_size(group); term++) {
            parameters += 1 - work->variances[term] / work->priors[number];
            size += work->means[term] * work->means[term];
            doubt += work->variances[term];
        }
        first += group_size(group);
        work->parameters[number] = max_f64(parameters, 0);
        /* The hurdle decides whether a group stays, but should not shrink one far above it. */
        const double hurdle = hurdle_of(series, group);
        const double margin = size / (2 * hurdle * doubt + 1e-300);
        const double penalty = (hurdle - 1) / (1 + margin * margin) / sqrt(max_f64(parameters, 1));
        const double prior = size / (work->parameters[number] * (1 + penalty) + 1e-9);
        work->priors[number] = clamp(prior, 1e-12, work->largest_priors[number]);
        all_parameters += work->parameters[number];
    }
    work->noise = max_f64(squares / max_f64(work->seen - all_parameters, 1), 1e-6);
}

/* Drops the groups that the data determine next to nothing of. */
static void drop_vanished_groups(regression_work *work) {
    const regression_series *series = &work->series;
    i64 kept = 0;
    i64 kept_terms = 0;
    i64 first = 0;
    for (i64 number = 0; number < *series->group_count; number++) {
        const double *group = series->groups + number * TS_GROUP;
        const i64 size = group_size(group);
        if (work->parameters[number] >= FEWEST_PARAMETERS) {
            memmove(series->groups + kept * TS_GROUP, group, TS_GROUP * sizeof *group);
            work->sources[kept] = work->sources[number];
            work->priors[kept] = work->priors[number];
            work->largest_priors[kept] = work->largest_priors[number];
            work->parameters[kept] = work->parameters[number];
            for (i64 term = first; term < first + size; term++) {
                work->places[kept_terms] = work->places[term];
                work->means[kept_terms] = work->means[term];
                work->variances[kept_terms] = work->variances[term];
                kept_terms++;
            }
            kept++;
        }
        first += size;
    }
    work->places[kept_terms] = work->places[work->terms];
    work->terms = kept_terms;
    *series->group_count = kept;
}
