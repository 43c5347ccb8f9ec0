/* The state of a fit under way: its groups, and their terms as the filter leaves them. The values
 * are standardised, so a variance here is a share of theirs. */
#pragma once
#include "regression.h"

#include "basis_cache.c"
#include "filter.c"
#include "shifts.c"
#include "spread.c"

enum { TERM_ROOM = TS_MOST_FITTED_TERMS + LANES };
/* What the hurdle of the slowest column is raised by. */
static const double SLOW_COLUMN_HURDLE = 12;
static const double LARGEST_PRIOR = 100;
static const double LARGEST_DRIFT_PRIOR = 0.01;

typedef struct {
    regression_series series;
    const double *plan; /* (planned, TS_GROUP) */
    i64 planned;
    const ts_stop *stop;
    double seen, noise;

    /* By fitted group. A source is the group's place in the plan, or -1 for a date or a shift. */
    i64 sources[TS_MOST_FITTED_GROUPS];
    double priors[TS_MOST_FITTED_GROUPS], largest_priors[TS_MOST_FITTED_GROUPS],
        parameters[TS_MOST_FITTED_GROUPS];
    /* By fitted term. */
    i64 terms, places[TERM_ROOM];
    double means[TERM_ROOM], variances[TERM_ROOM];

    /* By row. `targets` holds the standardised values, and `scales` the rows' whole weights. */
    double *targets, *errors, *weights, *scales, *scratch;
    part_sums sums;
    filtered_rows filtered;
    double *blocks; /* (TERM_ROOM / LANES, rows, LANES), and one more for the filter's output */
    double *gram, *upper, *lower;
    double *scores, *starting_priors; /* by planned group */
    basis_cache *bases;
    day_table days;
    level_table levels;
    spread_room spread;
} regression_work;

/* The block of terms that begins at `term`, as it was written, (rows, LANES). */
TS_INLINE double *written_block(const regression_work *work, i64 term) {
    return work->blocks + (term + LANES) * work->series.rows;
}

/* A place among the terms of a list of groups. */
typedef struct {
    const double *const *groups;
    i64 count, group, term;
} term_cursor;

/* Points to the two factors of each of the next LANES terms, at the rows [first, first + count),
 * and moves the cursor past them. After the last term come the targets, and then zeros. */
static void find_factors(const regression_work *work, term_cursor *cursor, i64 first, i64 count,
                         const double **lefts, const double **rights) {
    static const double zeros[ROWS_A_CHUNK] = {0};
    static const double one[TS_BASIS] = {TS_ONE, 1};
    int lane = 0;
    while (lane < LANES && cursor->group < cursor->count) {
        const double *group = cursor->groups[cursor->group];
        const group_bases bases = bases_of_group(work->bases, &work->series, group, first, count);
        const int left_size = (int)group[TS_GROUP_LEFT + TS_BASIS_SIZE];
        for (; lane < LANES && cursor->term < group_size(group); lane++) {
            const int term = (int)cursor->term++;
            lefts[lane] = bases.left.values + term % left_size * bases.left.pitch;
            rights[lane] = bases.right.values + term / left_size * bases.right.pitch;
        }
        if (cursor->term < group_size(group)) return;
        cursor->group++;
        cursor->term = 0;
    }
    if (lane < LANES) {
        lefts[lane] = work->targets + first;
        rights[lane++] = basis_at(work->bases, &work->series, one, first, count).values;
    }
    for (; lane < LANES; lane++) {
        lefts[lane] = zeros;
        rights[lane] = zeros;
    }
}

/* Writes the first `terms` of these into the blocks: the groups' terms, and then the targets. */
static void write_terms(const regression_work *work, const double *const *groups, i64 group_count,
                        i64 terms) {
    const i64 rows = work->series.rows;
    for (i64 row = 0; row < rows; row += ROWS_A_CHUNK) {
        const i64 count = min_i64(ROWS_A_CHUNK, rows - row);
        term_cursor cursor = {groups, group_count, 0, 0};
        for (i64 term = 0; term < terms; term += LANES) {
            const double *lefts[LANES];
            const double *rights[LANES];
            const term_cursor start = cursor;
            i64 emptied;
            do {
                emptied = work->bases->emptied;
                cursor = start;
                find_factors(work, &cursor, row, count, lefts, rights);
            } while (work->bases->emptied != emptied);
            double *out = written_block(work, term) + row * LANES;
            for (int lane = 0; lane < LANES; lane += 4)
                interleave_products(lefts + lane, rights + lane, count, out + lane, LANES);
        }
    }
}

/* Filters and weights the written block that begins at `term`, as `term_block` describes. */
static void filter_block(const regression_work *work, i64 term, const double *shocks, double *out) {
    const error_model model = error_model_of(&work->series);
    const term_block block = {.terms = written_block(work, term),
                              .out = out,
                              .gains = work->filtered.gains,
                              .scales = work->scales,
                              .shocks = shocks,
                              .rows = work->series.rows};
    filter_terms(&model, block);
}

/* Brings the filter's gains up to date, once the model of the errors has changed. */
static void renew_gains(const regression_work *work) {
    const error_model model = error_model_of(&work->series);
    write_gains(&model, work->targets, work->series.rows, &work->filtered);
}

/* Whether every column that a group reads has enough distinct values for it. */
static int can_vary(const regression_series *series, const double *group) {
    for (const double *basis = group; basis <= group + TS_GROUP_RIGHT; basis += TS_BASIS) {
        if (basis[TS_BASIS_KIND] < TS_LINE) continue;
        const double *column = series->columns + (i64)basis[TS_BASIS_SOURCE] * TS_COLUMN;
        if (column[TS_COLUMN_DISTINCT] < (basis[TS_BASIS_KIND] == TS_CURVE ? 3 : 2)) return 0;
    }
    return 1;
}

/* A slow column is easily given the credit for what the level or the season did, and the model of
 * the errors cannot be trusted to tell them apart. So such a column needs more evidence. */
static double hurdle_of(const regression_series *series, const double *group) {
    if (group[TS_BASIS_KIND] < TS_LINE) return group[TS_GROUP_HURDLE];
    const double *column = series->columns + (i64)group[TS_BASIS_SOURCE] * TS_COLUMN;
    return group[TS_GROUP_HURDLE] + SLOW_COLUMN_HURDLE * column[TS_COLUMN_SLOWNESS];
}

/* A rare flag could otherwise be given another effect each time that it was set, and a shift
 * could grow to fit a spike. */
static double largest_prior(const double *group, double first_prior) {
    if (group[TS_BASIS_KIND] == TS_STEP) return first_prior;
    const int drifts =
        group[TS_BASIS_KIND] >= TS_LINE && group[TS_GROUP_RIGHT + TS_BASIS_KIND] == TS_RAMPS;
    return drifts ? LARGEST_DRIFT_PRIOR : LARGEST_PRIOR;
}

/* Adds a group to the fit if there is room and it is not there yet, and returns whether it did. */
static int admit_group(regression_work *work, const double *group, i64 source, double prior) {
    const regression_series *series = &work->series;
    const i64 count = *series->group_count;
    if (count == TS_MOST_FITTED_GROUPS || work->terms + group_size(group) > TS_MOST_FITTED_TERMS)
        return 0;
    for (i64 number = 0; number < count; number++)
        if (!memcmp(series->groups + number * TS_GROUP, group, 2 * TS_BASIS * sizeof *group))
            return 0;
    copy_values(series->groups + count * TS_GROUP, group, TS_GROUP);
    work->sources[count] = source;
    work->parameters[count] = 0;
    work->largest_priors[count] = largest_prior(group, prior);
    work->priors[count] = min_f64(prior, work->largest_priors[count]);
    work->terms += group_size(group);
    ++*series->group_count;
    return 1;
}
