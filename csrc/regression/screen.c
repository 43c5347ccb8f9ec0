/* Looks in the errors for groups that are not in the fit, at a fraction of the cost of fitting. */
#pragma once
#include "regression.h"

#include "work.c"

enum { SCREENED_AT_ONCE = 64 };

/* Scores the planned groups [first, end), whose terms are written in the blocks: how far their
 * products with the shocks exceed what noise would give. `shocks` are weighted as the terms are. */
static void score_groups(const regression_work *work, i64 first, i64 end, i64 terms,
                         const double *shocks) {
    double products[TERM_ROOM], squares[TERM_ROOM];
    for (i64 term = 0; term < terms; term += LANES) {
        double sums[2 * LANES];
        filter_block(work, term, shocks, sums);
        copy_values(products + term, sums, LANES);
        copy_values(squares + term, sums + LANES, LANES);
    }
    i64 term = 0;
    for (i64 number = first; number < end; number++) {
        const double *group = work->plan + number * TS_GROUP;
        if (work->scores[number] == 0) continue;
        double evidence = 0;
        double information = 1e-9;
        double information_squares = 1e-18;
        for (i64 left = group_size(group); left > 0; left--) {
            evidence += products[term] * products[term];
            information += squares[term];
            information_squares += squares[term] * squares[term];
            term++;
        }
        const double ratio = evidence / (work->noise * information);
        const double freedom = information * information / information_squares;
        const double score = (ratio - 1) * sqrt(freedom / 2);
        const int passes =
            ratio > hurdle_of(&work->series, group) && score > group[TS_GROUP_SCREEN];
        work->scores[number] = passes ? score : 0;
        work->starting_priors[number] = max_f64(ratio * work->noise * freedom / information, 1e-9);
    }
}

/* Admits the planned groups that the errors show, the strongest first, and returns whether there
 * were any. */
static int admit_missing_groups(regression_work *work) {
    const regression_series *series = &work->series;
    double *shocks = work->scratch;
    for (i64 row = 0; row < series->rows; row++)
        shocks[row] = work->filtered.shocks[row] * sqrt(work->weights[row]);
    for (i64 number = 0; number < work->planned; number++)
        work->scores[number] = can_vary(series, work->plan + number * TS_GROUP);
    for (i64 number = 0; number < *series->group_count; number++)
        if (work->sources[number] >= 0) work->scores[work->sources[number]] = 0;
    for (i64 first = 0, end = 0; first < work->planned && !stop_requested(work->stop);
         first = end) {
        const double *groups[SCREENED_AT_ONCE];
        i64 count = 0;
        i64 terms = 0;
        for (; end < work->planned; end++) {
            const double *group = work->plan + end * TS_GROUP;
            if (work->scores[end] == 0) continue;
            if (terms && terms + group_size(group) > SCREENED_AT_ONCE) break;
            groups[count++] = group;
            terms += group_size(group);
        }
        write_terms(work, groups, count, terms);
        score_groups(work, first, end, terms, shocks);
    }

    int has_admitted = 0;
    for (i64 tried = 0; tried < TS_MOST_FITTED_GROUPS; tried++) {
        i64 best = 0;
        for (i64 number = 1; number < work->planned; number++)
            if (work->scores[number] > work->scores[best] * (1 + 1e-9)) best = number;
        if (!work->planned || work->scores[best] <= 0) break;
        has_admitted |=
            admit_group(work, work->plan + best * TS_GROUP, best, work->starting_priors[best]);
        work->scores[best] = 0;
    }
    return has_admitted;
}

/* Admits groups of one term that a search has found, and returns whether any was new. Their rough
 * effects are taken out at once, or the next pass would take their rows for outliers. */
static int admit_found_groups(regression_work *work, const double *groups, const double *effects,
                              i64 count) {
    const regression_series *series = &work->series;
    int has_admitted = 0;
    for (i64 number = 0; number < count; number++) {
        const double *group = groups + number * TS_GROUP;
        if (!admit_group(work, group, -1, max_f64(effects[number] * effects[number], 1e-9)))
            continue;
        has_admitted = 1;
        write_basis(series, group + TS_GROUP_LEFT, 0, series->rows, &work->bases->labels,
                    work->scratch);
        add_scaled(work->errors, -effects[number], work->scratch, series->rows);
    }
    return has_admitted;
}

/* Admits the days of the month or the year that the errors show, and returns whether any was
 * new. */
static int admit_missing_dates(regression_work *work) {
    const regression_series *series = &work->series;
    if (!series->settings[TS_SET_SCREENS_DATES] || !series->days) return 0;
    double groups[MOST_DATE_TERMS * TS_GROUP], effects[MOST_DATE_TERMS];
    const i64 count = screen_dates(series, work->errors, &work->days, groups, effects);
    return admit_found_groups(work, groups, effects, count);
}

/* Admits the shifts of level that the errors show, and returns whether any was new. */
static int admit_missing_shifts(regression_work *work) {
    double groups[MOST_SHIFTS * TS_GROUP], effects[MOST_SHIFTS];
    const i64 count = screen_shifts(&work->series, work->errors, &work->levels, groups, effects);
    return admit_found_groups(work, groups, effects, count);
}
