/* Weighted ridge regression with nested seasons, in time linear in the rows and in the seasons.
 *
 * A season's columns are indicators, so its block of the normal equations is diagonal. Eliminating
 * the longest season leaves the block of one that divides it diagonal too, and so on down. Only
 * the terms are left for a dense solve.
 */

enum { ROW_CHUNK = 512 };

/* Weighted sums of products of the terms and the target: in all, and by slot of the longest season.
 */
typedef struct {
    double *gram, *by_slot, *scratch;
} moments;

static moments moments_take(const ts_design *design, ts_arena *arena) {
    const i64 width = design->terms + 1;
    moments sums;
    sums.gram = TAKE_ZEROS(arena, double, width *width);
    sums.by_slot = TAKE_ZEROS(arena, double, width *longest_season(design));
    sums.scratch = TAKE(arena, double, ROW_CHUNK);
    return sums;
}

static void moments_clear(const ts_design *design, const moments *sums) {
    clear(sums->gram, (design->terms + 1) * (design->terms + 1));
    clear(sums->by_slot, (design->terms + 1) * longest_season(design));
}

static void moments_add(const ts_design *design, const moments *sums, const double *weights,
                        i64 first, i64 end, const ts_stop *stop) {
    const i64 width = design->terms + 1, period = longest_season(design);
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
    const i64 terms = design->terms, effects = nested_effects(design);
    solution s;
    s.design = design;
    s.effects = effects;
    s.penalised = 0;
    s.term_ridges = TAKE_ZEROS(arena, double, terms);
    s.level_ridges = TAKE_ZEROS(arena, double, design->levels);
    s.mean = TAKE_ZEROS(arena, double, terms + effects);
    s.variance = TAKE_ZEROS(arena, double, terms + effects);
    s.inverse = TAKE_ZEROS(arena, double, terms *terms);
    s.reduced = TAKE(arena, double, (terms + 1) * (terms + 1));
    s.by_effect = TAKE(arena, double, (terms + 1) * effects);
    s.loadings = TAKE(arena, double, (terms + 1) * effects);
    s.steps = TAKE(arena, double, (terms + 1) * effects);
    s.kept = TAKE(arena, double, effects);
    s.innovation = TAKE(arena, double, effects);
    s.own_variance = TAKE(arena, double, effects);
    s.scratch = TAKE(arena, double, terms + effects);
    return s;
}

static void eliminate_seasons(const solution *s, const moments *sums, const ts_stop *stop) {
    const ts_design *design = s->design;
    const i64 width = design->terms + 1, effects = s->effects, longest = longest_season(design);
    clear(s->by_effect, width * effects);
    for (i64 i = 0; i < width; i++)
        copy_values(s->by_effect + (i + 1) * effects - longest, sums->by_slot + i * longest,
                    longest);
    for (i64 k = design->levels - 1, at = effects; k >= 0; k--) {
        const i64 period = design->nested[k];
        at -= period;
        for (i64 p = at; p < at + period; p++) {
            s->innovation[p] = 1 / (s->by_effect[p] + s->level_ridges[k]);
            s->kept[p] = s->level_ridges[k] * s->innovation[p];
        }
        for (i64 i = 0; i < width && !stop_requested(stop); i++) {
            double *row = s->by_effect + i * effects + at;
            multiply(s->scratch, row, s->innovation + at, period);
            for (i64 j = i; j < width; j++)
                s->reduced[i * width + j] -=
                    dot(s->scratch, s->by_effect + j * effects + at, period);
            if (!k) continue;
            multiply(s->scratch, row, s->kept + at, period);
            fold(row - design->nested[k - 1], design->nested[k - 1], s->scratch, 0, period);
        }
    }
}

/* `loadings` say how the summed effect up to a level follows each term, and `steps` how the level's
 * own does. */
static void restore_seasons(const solution *s) {
    const ts_design *design = s->design;
    const i64 terms = design->terms, effects = s->effects;
    for (i64 i = 0; i <= terms; i++) {
        double *loadings = s->loadings + i * effects, *steps = s->steps + i * effects;
        multiply(steps, s->by_effect + i * effects, s->innovation, effects);
        if (effects) copy_values(loadings, steps, design->nested[0]);
        for (i64 k = 1, at = 0; k < design->levels; k++) {
            const i64 shorter = design->nested[k - 1];
            const double *below = loadings + at;
            at += shorter;
            for (i64 p = at; p < at + design->nested[k]; p += shorter)
                for (i64 q = 0; q < shorter; q++) {
                    loadings[p + q] = steps[p + q] + below[q] * s->kept[p + q];
                    steps[p + q] = loadings[p + q] - below[q];
                }
        }
    }
    copy_values(s->mean + terms, s->steps + terms * effects, effects);
    for (i64 i = 0; i < terms; i++)
        add_scaled(s->mean + terms, -s->mean[i], s->steps + i * effects, effects);
}

/* A ridge is raised, in place, to where it still shows beside the rounding of its sums. */
static void solve_means(solution *s, const moments *sums, const ts_stop *stop) {
    const i64 terms = s->design->terms, width = terms + 1;
    copy_values(s->reduced, sums->gram, width * width);
    eliminate_seasons(s, sums, stop);
    for (i64 i = 0; i < terms; i++) {
        s->term_ridges[i] = max_f64(s->term_ridges[i], 1e-12 * sums->gram[i * width + i]);
        s->reduced[i * width + i] += s->term_ridges[i];
        s->mean[i] = s->scratch[i] = s->reduced[i * width + terms];
    }
    factor_symmetric(s->reduced, terms, width, s->variance);
    solve_factored(s->reduced, terms, width, s->mean);
    s->penalised = s->reduced[width * width - 1] - dot(s->mean, s->scratch, terms);
    restore_seasons(s);
}

static void solve_variances(const solution *s, const ts_stop *stop) {
    const ts_design *design = s->design;
    const i64 terms = design->terms, effects = s->effects;
    double *variance = s->variance + terms;
    for (i64 k = 0, at = 0; k < design->levels; at += design->nested[k++]) {
        const i64 shorter = design->nested[k ? k - 1 : 0];
        for (i64 p = at, q = 0; p < at + design->nested[k]; p++, q = q + 1 < shorter ? q + 1 : 0) {
            const double below = k ? s->own_variance[at - shorter + q] : 0, kept = s->kept[p];
            s->own_variance[p] = s->innovation[p] + below * kept * kept;
            variance[p] = s->innovation[p] + below * (1 - kept) * (1 - kept);
        }
    }
    clear(s->inverse, terms * terms);
    for (i64 i = 0; i < terms && !stop_requested(stop); i++) {
        double *row = s->inverse + i * terms;
        row[i] = 1;
        solve_factored(s->reduced, terms, terms + 1, row);
        s->variance[i] = row[i];
        clear(s->scratch, effects);
        for (i64 j = 0; j <= i; j++)
            add_scaled(s->scratch, j < i ? 2 * row[j] : row[j], s->steps + j * effects, effects);
        for (i64 p = 0; p < effects; p++) variance[p] += s->scratch[p] * s->steps[i * effects + p];
    }
}

/* The weighted sum of expected squared residuals, for moments that may have other weights than
 * those solved for. */
static double expected_squares(const solution *s, const moments *sums, double noise) {
    const i64 terms = s->design->terms, period = longest_season(s->design),
              at = s->effects - period;
    double total = dot(sums->by_slot, s->own_variance + at, period) / noise;
    for (i64 i = 0; i <= terms; i++) {
        const double *loading = s->loadings + i * s->effects + at;
        for (i64 p = 0; p < period; p++)
            s->scratch[p] = sums->by_slot[i * period + p] - sums->by_slot[p] * loading[p];
        for (i64 j = i; j <= terms; j++) {
            const double product = sums->gram[i * (terms + 1) + j] -
                                   dot(s->scratch, s->loadings + j * s->effects + at, period) -
                                   dot(loading, sums->by_slot + j * period, period);
            const double means = (i < terms ? s->mean[i] : -1) * (j < terms ? s->mean[j] : -1);
            total += (j > i ? 2 : 1) * product *
                     (means + (j < terms ? s->inverse[i * terms + j] / noise : 0));
        }
    }
    return max_f64(total, 0);
}
