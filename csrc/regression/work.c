/* The state of a fit under way: its groups, and their terms as the filter leaves them. The values
 * are standardised, so a variance here is a share of theirs. */
#include "regression.h"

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
    basis_room bases;
    day_table days;
    level_table levels;
    spread_room spread;
} regression_work;

TS_INLINE double *block_term(const regression_work *work, i64 term) {
    return work->blocks + (term / LANES + 1) * work->series.rows * LANES + term % LANES;
}

/* Writes a group's terms into the blocks, from `first_term` on. */
static void write_terms(const regression_work *work, const double *group, i64 first_term) {
    const regression_series *series = &work->series;
    const i64 left_size = (i64)group[TS_GROUP_LEFT + TS_BASIS_SIZE];
    for (i64 row = 0; row < series->rows; row += ROWS_A_CHUNK) {
        const i64 count = min_i64(ROWS_A_CHUNK, series->rows - row);
        write_basis(series, group + TS_GROUP_LEFT, row, count, work->bases.left);
        write_basis(series, group + TS_GROUP_RIGHT, row, count, work->bases.right);
        for (i64 term = 0; term < group_size(group); term++) {
            const double *left = work->bases.left + term % left_size * count;
            const double *right = work->bases.right + term / left_size * count;
            double *out = block_term(work, first_term + term) + row * LANES;
            for (i64 i = 0; i < count; i++) out[i * LANES] = left[i] * right[i];
        }
    }
}

/* Filters and weights the first terms that were written. Each block moves one place down. */
static void filter_blocks(const regression_work *work, i64 terms) {
    const error_model model = error_model_of(&work->series);
    const i64 rows = work->series.rows;
    for (i64 term = terms; term % LANES; term++)
        for (i64 row = 0; row < rows; row++) block_term(work, term)[row * LANES] = 0;
    for (i64 term = 0; term < terms; term += LANES)
        filter_terms(&model, work->filtered.gains, work->scales, rows, block_term(work, term),
                     work->blocks + term * rows);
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
