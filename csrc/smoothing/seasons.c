/* Each length is tried by an analysis of variance of its slots. Trend and lag-one correlation are
 * removed first, so that a random walk shows no season. */

#define SEASON_SIGNIFICANCE 4.0 /* in standard normal units; hundreds of lengths are tried */
#define SEASON_LEAST_SHARE 0.02
#define UNRELATED_SHARE 0.1 /* asked of a second season that does not nest with the first */
#define DIVISOR_SHARE 0.6
#define LEAST_AGREEMENT 0.4

typedef struct {
    double *residuals, *present, *sums, *counts; /* a gap has residual 0 and present 0 */
    i64 length;
    double squares, count;
} season_search;

typedef struct {
    double explained, ratio, significance; /* a sum of squares, the F ratio, its normal score */
} season_test;

TS_INLINE double largest_size(const double *y, i64 length) {
    double largest = 0;
    for (i64 t = 0; t < length; t++) largest = max_f64(fabs(y[t]), largest);
    return largest > 0 ? largest : 1;
}

/* The least-squares line through the values that are there: its value at time 0, and its slope. */
static void fit_line(const double *y, i64 length, double *start, double *slope) {
    double count = 0, time = 0, level = 0, across = 0, spread = 0;
    for (i64 t = 0; t < length; t++) {
        if (isnan(y[t])) continue;
        const double late = (double)t - time;
        count++;
        time += late / count;
        level += (y[t] - level) / count;
        across += late * (y[t] - level);
        spread += late * ((double)t - time);
    }
    *slope = spread > 0 ? across / spread : 0;
    *start = level - *slope * time;
}

static season_search season_search_take(const double *y, i64 length, i64 longest, ts_arena *arena) {
    season_search search = {NULL, NULL, NULL, NULL, length, 0, 0};
    double *e = search.residuals = TAKE(arena, double, 2 * (length + longest));
    if (arena->failed) return search;
    search.present = e + length;
    search.sums = search.present + length;
    search.counts = search.sums + longest;
    const double unit = largest_size(y, length);
    double start, slope, lagged = 0, squares = 0, mean = 0;
    for (i64 t = 0; t < length; t++) e[t] = y[t] / unit;
    fit_line(e, length, &start, &slope);
    for (i64 t = 0; t < length; t++) {
        e[t] -= start + slope * (double)t;
        if (!t || isnan(e[t] + e[t - 1])) continue;
        lagged += e[t] * e[t - 1];
        squares += (e[t] * e[t] + e[t - 1] * e[t - 1]) / 2;
    }
    const double persistence = squares > 0 ? max_f64(lagged / squares, 0) : 0;
    for (i64 t = length - 1; t >= 0; t--) {
        e[t] = t ? e[t] - persistence * e[t - 1] : NAN;
        search.count += search.present[t] = !isnan(e[t]);
        mean += isnan(e[t]) ? 0 : e[t];
    }
    for (i64 t = 0; t < length; t++) {
        e[t] = isnan(e[t]) ? 0 : e[t] - mean / search.count;
        search.squares += e[t] * e[t];
    }
    return search;
}

static season_test test_season(const season_search *search, i64 period) {
    season_test test = {0, 0, 0};
    clear(search->sums, period);
    clear(search->counts, period);
    fold(search->sums, period, search->residuals, 0, search->length);
    fold(search->counts, period, search->present, 0, search->length);
    double slots = 0;
    for (i64 p = 0; p < period; p++) {
        test.explained += search->sums[p] * search->sums[p] / max_f64(search->counts[p], 1);
        slots += search->counts[p] > 0;
    }
    /* What is left of a straight line is rounding, and no season. */
    if (slots < 2 || search->count <= slots || search->squares < 1e-26 * search->count) return test;
    const double rest = max_f64(search->squares - test.explained, 1e-9 * search->squares);
    test.ratio = test.explained / (slots - 1) / (rest / (search->count - slots));
    /* Paulson's approximation. */
    const double a = 2 / (9 * (slots - 1)), b = 2 / (9 * (search->count - slots)),
                 root = cbrt(test.ratio);
    test.significance = ((1 - b) * root - (1 - a)) / sqrt(b * root * root + a);
    return test;
}

/* Among the multiples of `unit`. */
static i64 strongest_season(const season_search *search, i64 unit, i64 longest,
                            double least_explained) {
    i64 best = 0;
    double highest = SEASON_SIGNIFICANCE;
    for (i64 period = 2 * unit; period <= longest; period += unit) {
        const season_test test = test_season(search, period);
        if (test.significance <= highest || test.explained < least_explained) continue;
        highest = test.significance;
        best = period;
    }
    /* A week can outscore the day that does most of its work. */
    const double explained = best ? test_season(search, best).explained : 0;
    for (i64 period = 2 * unit; 2 * period <= best; period += unit)
        if (best % period == 0 && test_season(search, period).explained > DIVISOR_SHARE * explained)
            return period;
    return best;
}

/* An oscillation whose phase drifts can pass the test, but its two halves then disagree. */
static int halves_agree(const season_search *search, i64 period) {
    double across = 0, squares = 0;
    for (i64 p = 0; p < period; p++) {
        double sums[2] = {0, 0}, counts[2] = {0, 0};
        for (i64 t = p; t < search->length; t += period) {
            sums[2 * t >= search->length] += search->residuals[t];
            counts[2 * t >= search->length] += search->present[t];
        }
        if (counts[0] == 0 || counts[1] == 0) continue;
        const double early = sums[0] / counts[0], late = sums[1] / counts[1];
        across += early * late;
        squares += (early * early + late * late) / 2;
    }
    return across >= LEAST_AGREEMENT * squares;
}

/* A week of hours is outscored by its harmonics, so multiples of the first season come first. */
static i64 second_season(const season_search *search, i64 first, i64 longest, double total) {
    const i64 multiple = strongest_season(search, first, longest, SEASON_LEAST_SHARE * total);
    const i64 other = strongest_season(search, 1, longest, UNRELATED_SHARE * total);
    if (!multiple || !other) return multiple + other;
    const double significance = test_season(search, multiple).significance;
    return test_season(search, other).significance > 2 * significance ? other : multiple;
}

/* Writes TS_MOST_SEASONS lengths, the strongest first, and 0 where there is none. */
static int seasons_find(const double *y, i64 length, i64 longest, i64 *found) {
    ts_arena arena = {NULL, 0};
    season_search search = season_search_take(y, length, longest, &arena);
    const double total = search.squares;
    found[0] = found[1] = 0;
    for (int i = 0; i < TS_MOST_SEASONS && !arena.failed; i++) {
        const i64 best = i ? second_season(&search, found[0], longest, total)
                           : strongest_season(&search, 1, longest, SEASON_LEAST_SHARE * total);
        if (!best || !((i && best % found[0] == 0) || halves_agree(&search, best))) break;
        found[i] = best;
        search.squares -= test_season(&search, found[i]).explained;
        for (i64 t = 0; t < length; t++)
            if (search.present[t] > 0)
                search.residuals[t] -= search.sums[t % found[i]] / search.counts[t % found[i]];
    }
    return arena_release(&arena, TS_OK);
}
