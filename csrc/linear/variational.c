/* Variational Bayes for discounted least squares (Iida et al. 2013).
 *
 * For a given discount, the precisions' updates are iterated in MacKay's form, which has the same
 * fixed point as the plain one, with secant steps. The discount's own update is then a function of
 * one variable, and its fixed point is bracketed and closed in on.
 */
#pragma once
#include "linear.h"

#include "linear.c"

#define GAMMA_PRIOR 2e-6 /* twice the shape and twice the rate */
enum { MOST_SWEEPS = 300, MOST_DISCOUNTS = 80 };

/* The search for one season's ridge, which is its precision over the noise's.
 *
 * at, moved: the ridge's logarithm, and its last step.
 * residual, gain: how far the plain update would have moved it, and the multiple of that taken.
 * freedom, squares: the season's degrees of freedom, and the sum of its squared effects. */
typedef struct {
    double at, moved, residual, gain;
    double freedom, squares;
} ridge_search;

/* One fit under way. `ridges` is by season, and `weights` by row. */
typedef struct {
    const ts_design *design;
    const ts_rows *rows;
    const ts_stop *stop;
    ts_posterior *out;
    moments sums;
    solution fit;
    ridge_search *ridges;
    double *weights;
    i64 first; /* earlier rows weigh nothing */
} learner;

static learner learner_take(const ts_design *design, const ts_rows *rows, const ts_stop *stop,
                            ts_arena *arena) {
    learner work;
    work.design = design;
    work.rows = rows;
    work.stop = stop;
    work.out = NULL;
    work.sums = moments_take(design, arena);
    work.fit = solution_take(design, arena);
    work.ridges = TAKE_ZEROS(arena, ridge_search, rows->seasons);
    work.weights = TAKE(arena, double, rows->end);
    work.first = 0;
    return work;
}

/* Sets each row's weight to (1 - rate)^age, or with `slope` to its fall with the rate. Returns
 * their sum. */
static double weigh_rows(learner *work, double rate, int slope) {
    const ts_rows *rows = work->rows;
    double decay = 1;
    double total = 0;
    i64 end = rows->end;
    for (i64 age = 0; end > 0 && decay > 1e-18; age++) {
        const double weight = slope ? (double)age * decay / (1 - rate) : decay;
        const i64 first = max_i64(end - rows->block, 0);
        i64 count = 0;
        for (i64 t = first; t < end; t++) {
            work->weights[t] = rows->complete[t] * weight;
            count += rows->complete[t];
        }
        total += (double)count * weight;
        end = first;
        decay *= 1 - rate;
    }
    work->first = end;
    return total;
}

/* Sums the moments afresh with the weights of `weigh_rows`, and returns the sum of those. */
static double gather_moments(learner *work, double rate, int slope) {
    const double total = weigh_rows(work, rate, slope);
    moments_clear(work->design, &work->sums);
    moments_add(work->design, &work->sums, work->weights, work->first, work->rows->end, work->stop);
    return total;
}

/* Gives each term and each nested season its ridge, times `scale`, for a noise precision. */
static void set_ridges(const learner *work, double noise, double scale) {
    const ts_rows *rows = work->rows;
    for (i64 j = 0; j < work->design->terms; j++) {
        const i64 season = rows->groups[j];
        const double ridge =
            season < 0 ? rows->fixed_precisions[j] / noise : exp(work->ridges[season].at);
        work->fit.term_ridges[j] = scale * ridge;
    }
    for (i64 k = 0; k < work->design->levels; k++)
        work->fit.level_ridges[k] =
            scale * exp(work->ridges[rows->seasons - work->design->levels + k].at);
}

/* Totals each season's degrees of freedom and squared effects, and returns the noise precision that
 * follows. */
static double tally_coefficients(const learner *work) {
    const ts_design *design = work->design;
    const solution *fit = &work->fit;
    double freedom = 0;
    double errors = fit->penalised;
    for (i64 g = 0; g < work->rows->seasons; g++) {
        work->ridges[g].freedom = 0;
        work->ridges[g].squares = 0;
    }
    for (i64 j = 0, level = -1, end = design->terms; j < design->terms + fit->effects; j++) {
        if (j == end) end += design->nested[++level];
        const i64 group =
            level < 0 ? work->rows->groups[j] : work->rows->seasons - design->levels + level;
        const double ridge = level < 0 ? fit->term_ridges[j] : fit->level_ridges[level];
        const double used = clamp(1 - ridge * fit->variance[j], 0, 1);
        const double square = fit->mean[j] * fit->mean[j];
        freedom += used;
        errors -= ridge * square;
        if (group < 0) continue;
        work->ridges[group].freedom += used;
        work->ridges[group].squares += square;
    }
    return (GAMMA_PRIOR + max_f64(work->out->rows - freedom, 0.5)) /
           (GAMMA_PRIOR + max_f64(errors, 0));
}

/* Moves a ridge towards where its residual is zero, by a secant step of limited size. */
static void secant_step(ridge_search *ridge, double residual, int first) {
    const double slope =
        first || ridge->moved == 0 ? -1 : (residual - ridge->residual) / ridge->moved;
    ridge->gain = first ? 1 : clamp(slope < 0 ? -1 / slope : INFINITY, 0.5, 3 * ridge->gain);
    ridge->residual = residual;
    ridge->moved = clamp(ridge->gain * residual, -3, 3);
    ridge->at += ridge->moved;
}

/* Iterates the precisions for the moments at hand, and returns whether they settled. */
static int settle_precisions(learner *work, double tolerance) {
    ts_posterior *out = work->out;
    for (int sweep = 0; sweep < MOST_SWEEPS && !stop_requested(work->stop); sweep++) {
        set_ridges(work, out->noise, 1);
        solve_means(&work->fit, &work->sums, work->stop);
        solve_variances(&work->fit, work->stop);
        out->sweeps++;
        const double noise = tally_coefficients(work);
        /* Rounding leaves the squared error this uncertain, and nothing can settle more finely. */
        const i64 width = work->design->terms + 1;
        const double blur =
            1e-13 * work->sums.gram[width * width - 1] * noise / max_f64(out->rows, 1);
        double change = fabs(log(noise / out->noise));
        out->noise = noise;
        for (i64 g = 0; g < work->rows->seasons; g++) {
            ridge_search *ridge = work->ridges + g;
            out->precisions[g] = (GAMMA_PRIOR + ridge->freedom) / (GAMMA_PRIOR + ridge->squares);
            const double residual = clamp(log(out->precisions[g] / noise), -18, 25) - ridge->at;
            change = max_f64(fabs(residual) * min_f64(ridge->freedom + 1e-3, 1), change);
            secant_step(ridge, residual, sweep == 0);
            ridge->at = clamp(ridge->at, -18, 25);
        }
        if (change < tolerance + blur) return 1;
    }
    return 0;
}

/* Equations 30 and 31 at one discount, given as log odds. Returns how far they would move it. */
static double discount_residual(learner *work, double odds, double tolerance) {
    ts_posterior *out = work->out;
    out->rate = 1 / (1 + exp(-odds));
    gather_moments(work, out->rate, 0);
    out->converged = settle_precisions(work, tolerance);
    gather_moments(work, out->rate, 1);
    out->rate_a =
        1 + out->noise / 2 * out->rate * expected_squares(&work->fit, &work->sums, out->noise);
    return log(out->rate_a / out->rate_b) - odds;
}

/* Learns the discount, and returns whether all settled. It strides until the residual changes
 * sign, and then closes in by the Anderson-Bjorck rule. */
static int settle_discount(learner *work, double tolerance) {
    ts_posterior *out = work->out;
    out->rows = weigh_rows(work, 0, 0);
    out->rate_b = 1 + weigh_rows(work, 0, 1) / 2;
    double odds = -log(2 + (double)(work->rows->end / work->rows->block));
    double residual = discount_residual(work, odds, tolerance);
    double other = odds;
    double other_residual = residual;
    for (int round = 0; round < MOST_DISCOUNTS && !stop_requested(work->stop); round++) {
        const int bracketed = (residual > 0) != (other_residual > 0);
        const double step = bracketed      ? residual * (odds - other) / (other_residual - residual)
                            : residual > 0 ? 1
                                           : -1;
        if (fabs(step) < tolerance || residual == 0) return out->converged;
        if (odds + step > 7) break;
        const double next = discount_residual(work, odds + step, tolerance);
        if (bracketed && (next > 0) == (residual > 0)) {
            other_residual *= next / residual < 1 ? 1 - next / residual : 0.5;
        } else {
            other = odds;
            other_residual = residual;
        }
        odds += step;
        residual = next;
    }
    return 0;
}

/* Writes the posterior. A negative `rate` is learned. A given one tempers the likelihood, so
 * that old rows count for less in the noise's precision too. */
static int variational_fit(const ts_design *design, const ts_rows *rows, double rate,
                           double tolerance, ts_posterior *out, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    learner work = learner_take(design, rows, stop, &arena);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    work.out = out;
    out->noise = 1;
    out->sweeps = 0;
    out->rate_a = 0;
    out->rate_b = 0;
    if (rate < 0) {
        out->converged = settle_discount(&work, tolerance);
    } else {
        out->rate = rate;
        out->rows = gather_moments(&work, rate, 0);
        out->converged = settle_precisions(&work, tolerance);
    }
    if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
    const solution *fit = &work.fit;
    const i64 terms = design->terms;
    const i64 effects = fit->effects;
    const i64 longest = longest_season(design);
    copy_values(out->mean, fit->mean, terms + effects);
    copy_values(out->kept, fit->kept, effects);
    for (i64 j = 0; j < terms + effects; j++) out->variance[j] = fit->variance[j] / out->noise;
    for (i64 j = 0; j < terms * terms; j++) out->covariance[j] = fit->inverse[j] / out->noise;
    for (i64 p = 0; p < effects; p++) out->innovation[p] = fit->innovation[p] / out->noise;
    for (i64 j = 0; j < terms; j++)
        copy_values(out->loadings + j * longest, fit->loadings + (j + 1) * effects - longest,
                    longest);
    return arena_release(&arena, TS_OK);
}

/* The summed absolute one-step error of a discount. The rows from each ascending cut to the next
 * are forecast from a fit to those before it, with the precisions of `pilot`. */
static int variational_holdout(const ts_design *design, const ts_rows *rows,
                               const ts_posterior *pilot, double rate, const i64 *cuts, i64 count,
                               double *error, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    learner work = learner_take(design, rows, stop, &arena);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    for (i64 g = 0; g < rows->seasons; g++)
        work.ridges[g].at = log(pilot->precisions[g] / pilot->noise);
    weigh_rows(&work, rate, 0);
    *error = 0;
    for (i64 c = 0, added = work.first; c < count && !stop_requested(stop); c++) {
        moments_add(design, &work.sums, work.weights, added, cuts[c], stop);
        added = max_i64(cuts[c], added);
        set_ridges(&work, pilot->noise,
                   pow(1 - rate, (double)((rows->end - cuts[c]) / rows->block)));
        solve_means(&work.fit, &work.sums, stop);
        const i64 end = c + 1 < count ? cuts[c + 1] : rows->end;
        for (i64 t = cuts[c]; t < end; t += ROW_CHUNK) {
            const i64 size = min_i64(ROW_CHUNK, end - t);
            double *fitted = work.sums.scratch;
            explained_part(design, work.fit.mean, t, size, 1, fitted);
            for (i64 i = 0; i < size; i++)
                *error += rows->complete[t + i] *
                          fabs(design->values[t + i + design->offsets[design->terms]] - fitted[i]);
        }
    }
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
