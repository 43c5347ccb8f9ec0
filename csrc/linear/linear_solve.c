/* Weighted ridge regression with nested seasons, in time linear in the rows and in the seasons.
 *
 * A season's columns are indicators, so its block of the normal equations is diagonal. Eliminating
 * the longest season leaves the block of one that divides it diagonal too, and so on down. Only
 * the terms are left for a dense solve.
 */
#pragma once
#include "linear.h"

#include "../base/linalg.c"

enum { ROW_CHUNK = 512 };

/* Weighted sums of products of the terms and, last, the target.
 *
 * gram: (terms + 1, terms + 1), an upper triangle.
 * by_slot: (terms + 1, longest season), each one's weighted sum in each slot.
 * scratch: (ROW_CHUNK). */
typedef struct {
    double *gram, *by_slot, *scratch;
} moments;

static moments moments_take(const ts_design *design, ts_arena *arena) {
    const i64 width = design->terms + 1;
    moments sums;
    sums.gram = TAKE_ZEROS(arena, double, width * width);
    sums.by_slot = TAKE_ZEROS(arena, double, width * longest_season(design));
    sums.scratch = TAKE(arena, double, ROW_CHUNK);
    return sums;
}

static void moments_clear(const ts_design *design, const moments *sums) {
    clear(sums->gram, (design->terms + 1) * (design->terms + 1));
    clear(sums->by_slot, (design->terms + 1) * longest_season(design));
}

/* Adds the rows [first, end) to the moments, each with its entry in `weights`. */
static void moments_add(const ts_design *design, const moments *sums, const double *weights,
                        i64 first, i64 end, const ts_stop *stop) {
    const i64 width = design->terms + 1;
    const i64 period = longest_season(design);
    for (i64 t = first; t < end && !stop_requested(stop); t += ROW_CHUNK) {
        const i64 count = min_i64(ROW_CHUNK, end - t);
        const double *rows = design->values + t;
        for (i64 i = 0; i < width; i++) {
            multiply(sums->scratch, weights + t, rows + design->offsets[i], count);
            for (i64 j = i; j < width; j++)
                sums->gram[i * width + j] += dot(sums->scratch, rows + design->offsets[j], count);
            if (period) fold(sums->by_slot + i * period, period, sums->scratch, t, count);
        }
    }
}

/* The solution for one set of ridges. Variances are in units of the noise's. Arrays by effect hold
 * the nested seasons one after another; those by term and effect have a last row for the target. */
typedef struct {
    const ts_design *design;
    i64 effects;
    double *term_ridges, *level_ridges;
    double *mean, *variance, *inverse; /* `inverse` is terms by terms */
    double penalised;                  /* the weighted squared error plus the ridges' penalty */
    double *reduced, *by_effect, *loadings, *steps, *kept, *innovation, *own_variance, *scratch;
} solution;

static solution solution_take(const ts_design *design, ts_arena *arena) {
    const i64 terms = design->terms;
    const i64 effects = nested_effects(design);
    solution fit;
    fit.design = design;
    fit.effects = effects;
    fit.penalised = 0;
    fit.term_ridges = TAKE_ZEROS(arena, double, terms);
    fit.level_ridges = TAKE_ZEROS(arena, double, design->levels);
    fit.mean = TAKE_ZEROS(arena, double, terms + effects);
    fit.variance = TAKE_ZEROS(arena, double, terms + effects);
    fit.inverse = TAKE_ZEROS(arena, double, terms * terms);
    fit.reduced = TAKE(arena, double, (terms + 1) * (terms + 1));
    fit.by_effect = TAKE(arena, double, (terms + 1) * effects);
    fit.loadings = TAKE(arena, double, (terms + 1) * effects);
    fit.steps = TAKE(arena, double, (terms + 1) * effects);
    fit.kept = TAKE(arena, double, effects);
    fit.innovation = TAKE(arena, double, effects);
    fit.own_variance = TAKE(arena, double, effects);
    fit.scratch = TAKE(arena, double, terms + effects);
    return fit;
}

/* Takes the nested seasons out of the normal equations in `reduced`, the longest first. */
static void eliminate_seasons(const solution *fit, const moments *sums, const ts_stop *stop) {
    const ts_design *design = fit->design;
    const i64 width = design->terms + 1;
    const i64 effects = fit->effects;
    const i64 longest = longest_season(design);
    clear(fit->by_effect, width * effects);
    for (i64 i = 0; i < width; i++)
        copy_values(fit->by_effect + (i + 1) * effects - longest, sums->by_slot + i * longest,
                    longest);
    for (i64 k = design->levels - 1, at = effects; k >= 0; k--) {
        const i64 period = design->nested[k];
        at -= period;
        for (i64 p = at; p < at + period; p++) {
            fit->innovation[p] = 1 / (fit->by_effect[p] + fit->level_ridges[k]);
            fit->kept[p] = fit->level_ridges[k] * fit->innovation[p];
        }
        for (i64 i = 0; i < width && !stop_requested(stop); i++) {
            double *row = fit->by_effect + i * effects + at;
            multiply(fit->scratch, row, fit->innovation + at, period);
            for (i64 j = i; j < width; j++)
                fit->reduced[i * width + j] -=
                    dot(fit->scratch, fit->by_effect + j * effects + at, period);
            if (!k) continue;
            multiply(fit->scratch, row, fit->kept + at, period);
            fold(row - design->nested[k - 1], design->nested[k - 1], fit->scratch, 0, period);
        }
    }
}

/* Writes the nested seasons' means, given the terms'. `loadings` say how the summed effect up to
 * a level follows each term, and `steps` how the level's own does. */
static void restore_seasons(const solution *fit) {
    const ts_design *design = fit->design;
    const i64 terms = design->terms;
    const i64 effects = fit->effects;
    for (i64 i = 0; i <= terms; i++) {
        double *loadings = fit->loadings + i * effects;
        double *steps = fit->steps + i * effects;
        multiply(steps, fit->by_effect + i * effects, fit->innovation, effects);
        if (effects) copy_values(loadings, steps, design->nested[0]);
        for (i64 k = 1, at = 0; k < design->levels; k++) {
            const i64 shorter = design->nested[k - 1];
            const double *below = loadings + at;
            at += shorter;
            for (i64 p = at; p < at + design->nested[k]; p += shorter)
                for (i64 q = 0; q < shorter; q++) {
                    loadings[p + q] = steps[p + q] + below[q] * fit->kept[p + q];
                    steps[p + q] = loadings[p + q] - below[q];
                }
        }
    }
    copy_values(fit->mean + terms, fit->steps + terms * effects, effects);
    for (i64 i = 0; i < terms; i++)
        add_scaled(fit->mean + terms, -fit->mean[i], fit->steps + i * effects, effects);
}

/* Writes the means of all the coefficients, and the penalised error. A ridge is raised, in
 * place, to where it still shows beside the rounding of its sums. */
static void solve_means(solution *fit, const moments *sums, const ts_stop *stop) {
    const i64 terms = fit->design->terms;
    const i64 width = terms + 1;
    copy_values(fit->reduced, sums->gram, width * width);
    eliminate_seasons(fit, sums, stop);
    for (i64 i = 0; i < terms; i++) {
        fit->term_ridges[i] = max_f64(fit->term_ridges[i], 1e-12 * sums->gram[i * width + i]);
        fit->reduced[i * width + i] += fit->term_ridges[i];
        fit->mean[i] = fit->reduced[i * width + terms];
        fit->scratch[i] = fit->mean[i];
    }
    factor_symmetric(fit->reduced, terms, width, fit->variance);
    solve_factored(fit->reduced, terms, width, fit->mean);
    fit->penalised = fit->reduced[width * width - 1] - dot(fit->mean, fit->scratch, terms);
    restore_seasons(fit);
}

/* Writes each coefficient's variance and the terms' covariance, after `solve_means`. */
static void solve_variances(const solution *fit, const ts_stop *stop) {
    const ts_design *design = fit->design;
    const i64 terms = design->terms;
    const i64 effects = fit->effects;
    double *variance = fit->variance + terms;
    for (i64 k = 0, at = 0; k < design->levels; at += design->nested[k++]) {
        const i64 shorter = design->nested[k ? k - 1 : 0];
        i64 q = 0; /* the slot of the shorter season */
        for (i64 p = at; p < at + design->nested[k]; p++) {
            const double below = k ? fit->own_variance[at - shorter + q] : 0;
            const double kept = fit->kept[p];
            fit->own_variance[p] = fit->innovation[p] + below * kept * kept;
            variance[p] = fit->innovation[p] + below * (1 - kept) * (1 - kept);
            q = q + 1 < shorter ? q + 1 : 0;
        }
    }
    clear(fit->inverse, terms * terms);
    for (i64 i = 0; i < terms && !stop_requested(stop); i++) {
        double *row = fit->inverse + i * terms;
        row[i] = 1;
        solve_factored(fit->reduced, terms, terms + 1, row);
        fit->variance[i] = row[i];
        clear(fit->scratch, effects);
        for (i64 j = 0; j <= i; j++)
            add_scaled(fit->scratch, j < i ? 2 * row[j] : row[j], fit->steps + j * effects,
                       effects);
        for (i64 p = 0; p < effects; p++)
            variance[p] += fit->scratch[p] * fit->steps[i * effects + p];
    }
}

/* The weighted sum of expected squared residuals, for moments that may have other weights than
 * those solved for. */
static double expected_squares(const solution *fit, const moments *sums, double noise) {
    const i64 terms = fit->design->terms;
    const i64 period = longest_season(fit->design);
    const i64 at = fit->effects - period;
    double total = dot(sums->by_slot, fit->own_variance + at, period) / noise;
    for (i64 i = 0; i <= terms; i++) {
        const double *loading = fit->loadings + i * fit->effects + at;
        for (i64 p = 0; p < period; p++)
            fit->scratch[p] = sums->by_slot[i * period + p] - sums->by_slot[p] * loading[p];
        for (i64 j = i; j <= terms; j++) {
            const double product =
                sums->gram[i * (terms + 1) + j] -
                dot(fit->scratch, fit->loadings + j * fit->effects + at, period) -
                dot(loading, sums->by_slot + j * period, period);
            const double means = (i < terms ? fit->mean[i] : -1) * (j < terms ? fit->mean[j] : -1);
            total += (j > i ? 2 : 1) * product *
                     (means + (j < terms ? fit->inverse[i * terms + j] / noise : 0));
        }
    }
    return max_f64(total, 0);
}
