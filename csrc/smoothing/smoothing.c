/* Holt-Winters and its relatives, fitted by least squares.
 *
 * The recursion is one chain of dependent steps, so eight candidates run side by side: first a
 * grid, then by turns a point with its finite differences, and Levenberg-Marquardt steps of eight
 * dampings. Nothing is fused, so every instruction set finds the same parameters.
 */

enum { CANDIDATES = 8, SEARCHED = TS_SLOPE + 1, MOST_ROUNDS = 40 };
#define NUDGE 1e-6

typedef struct {
    double at[SEARCHED][CANDIDATES]; /* the level and the slope move on as the series is read */
    double *slots;                   /* by slot and candidate */
    i64 season;
    int multiplies;
} smoother;

/* Reads one value into the first `lanes` candidates, and writes their errors. */
TS_INLINE void
smoother_read(smoother *s, double y, i64 slot, int lanes, double *errors) {
    for (int c = 0; c < lanes; c += VD) {
        const vd slope = vd_mul(vd_load(s->at[TS_PHI] + c), vd_load(s->at[TS_SLOPE] + c));
        const vd base = vd_add(vd_load(s->at[TS_LEVEL] + c), slope),
                 gamma = vd_load(s->at[TS_GAMMA] + c);
        vd effect = vd_load(s->slots + slot * CANDIDATES + c), error = vd_set(0), surprise = error;
        if (!isnan(y) && s->multiplies) {
            error = vd_sub(vd_set(y), vd_mul(base, effect));
            surprise = vd_div(error, effect);
            /* The limits keep a factor usable when the series or its level falls to zero. */
            if (y > 0) {
                const vd ratio = vd_div(vd_set(y), vd_max(base, vd_set(y / 100)));
                effect = vd_max(vd_add(effect, vd_mul(gamma, vd_sub(ratio, effect))), vd_set(1e-3));
            }
        } else if (!isnan(y)) {
            surprise = error = vd_sub(vd_sub(vd_set(y), effect), base);
            effect = vd_add(effect, vd_mul(gamma, error));
        }
        const vd move = vd_mul(vd_load(s->at[TS_ALPHA] + c), surprise);
        vd_store(s->at[TS_LEVEL] + c, vd_add(base, move));
        vd_store(s->at[TS_SLOPE] + c, vd_add(slope, vd_mul(vd_load(s->at[TS_BETA] + c), move)));
        vd_store(s->slots + slot * CANDIDATES + c, effect);
        vd_store(errors + c, error);
    }
}

static void smoother_start(smoother *s, const double *slots) {
    for (i64 i = 0; i < s->season * CANDIDATES; i++) s->slots[i] = slots[i / CANDIDATES];
}

TS_INLINE i64 first_seen(const double *y, i64 length) {
    i64 t = 0;
    while (t < length && isnan(y[t])) t++;
    return t;
}

static smoother smoother_of(const double *model, i64 season, ts_arena *arena) {
    smoother s = {{{0}}, NULL, season, model[TS_MULTIPLIES] != 0};
    s.slots = TAKE(arena, double, CANDIDATES *season);
    for (int i = 0; i < SEARCHED * CANDIDATES; i++)
        s.at[i / CANDIDATES][i % CANDIDATES] = model[i / CANDIDATES];
    if (!arena->failed) smoother_start(&s, model + TS_SLOTS);
    return s;
}

/* Makes it the model of a series that begins after these values. */
static int smoothing_advance(const double *y, i64 length, i64 season, double *model) {
    ts_arena arena = {NULL, 0};
    smoother s = smoother_of(model, season, &arena);
    if (arena.failed) return arena_release(&arena, TS_OK);
    double errors[CANDIDATES];
    for (i64 t = first_seen(y, length); t < length; t++)
        smoother_read(&s, y[t], t % season, VD, errors);
    model[TS_LEVEL] = s.at[TS_LEVEL][0], model[TS_SLOPE] = s.at[TS_SLOPE][0];
    for (i64 i = 0; i < season; i++)
        model[TS_SLOTS + i] = s.slots[(length + i) % season * CANDIDATES];
    return arena_release(&arena, TS_OK);
}

/* Adds `share` of the forecasts from the ascending origins to `out`. */
static int smoothing_forecast(const double *y, const double *model, i64 season, double share,
                              const i64 *origins, i64 count, i64 h, double *out) {
    ts_arena arena = {NULL, 0};
    smoother s = smoother_of(model, season, &arena);
    if (arena.failed || !count) return arena_release(&arena, TS_OK);
    double errors[CANDIDATES];
    for (i64 o = 0, t = first_seen(y, origins[count - 1]), slot = t % season; o < count; o++) {
        for (; t < origins[o]; t++, slot = slot + 1 < season ? slot + 1 : 0)
            smoother_read(&s, y[t], slot, VD, errors);
        double base = s.at[TS_LEVEL][0], slope = s.at[TS_SLOPE][0];
        for (i64 i = 0, ahead = slot; i < h; i++, ahead = ahead + 1 < season ? ahead + 1 : 0) {
            const double effect = s.slots[ahead * CANDIDATES];
            base += slope *= model[TS_PHI];
            out[o * h + i] +=
                share * clamp(s.multiplies ? base * effect : base + effect, -1.7e308, 1.7e308);
        }
    }
    return arena_release(&arena, TS_OK);
}

/* A fit under way, on values brought to about 1. In `best`, beta is a share of alpha and gamma a
 * share of 1 - alpha, so that the usual limits are a box. */
typedef struct {
    const ts_smoothing *settings;
    double *z, *slots, *scratch;
    i64 length, first;
    double best[SEARCHED], low[SEARCHED], high[SEARCHED], squares;
    double tried[CANDIDATES][SEARCHED];
    double products[CANDIDATES][CANDIDATES];
    smoother lanes;
} smoothing_search;

TS_INLINE void from_shares(double *parameters) {
    parameters[TS_BETA] *= parameters[TS_ALPHA];
    parameters[TS_GAMMA] *= 1 - parameters[TS_ALPHA];
}

/* Leaves each candidate's squared error in products[0]. With `differences`, products[i][j] instead
 * sums (error i - error 0) (error j - error 0), and products[0][j] sums error 0 times the latter.
 */
TS_INLINE void run_candidates(smoothing_search *search, const int differences) {
    smoother s = search->lanes;
    for (int c = 0; c < CANDIDATES; c++) {
        double parameters[SEARCHED];
        copy_values(parameters, search->tried[c], SEARCHED);
        from_shares(parameters);
        for (int i = 0; i < SEARCHED; i++) s.at[i][c] = parameters[i];
    }
    smoother_start(&s, search->slots);
    double products[CANDIDATES][CANDIDATES] = {{0}}, errors[CANDIDATES];
    for (i64 t = search->first, slot = t % s.season; t < search->length; t++) {
        smoother_read(&s, search->z[t], slot, CANDIDATES, errors);
        slot = slot + 1 < s.season ? slot + 1 : 0;
        for (int c = 0; c < CANDIDATES; c += VD) {
            const vd error = vd_load(errors + c), change = vd_sub(error, vd_set(errors[0]));
            const vd product =
                differences ? vd_mul(change, vd_set(errors[0])) : vd_mul(error, error);
            vd_store(products[0] + c, vd_add(vd_load(products[0] + c), product));
            if (!differences) continue;
            TS_UNROLLED_FOR (int i = 1; i <= SEARCHED; i++)
                vd_store(products[i] + c, vd_add(vd_load(products[i] + c),
                                                 vd_mul(change, vd_set(errors[i] - errors[0]))));
        }
    }
    memcpy(search->products, products, sizeof products);
}

static void keep_best_candidate(smoothing_search *search) {
    for (int i = 0; i < CANDIDATES * SEARCHED; i++) {
        double *value = &search->tried[i / SEARCHED][i % SEARCHED];
        *value = clamp(*value, search->low[i % SEARCHED], search->high[i % SEARCHED]);
    }
    run_candidates(search, 0);
    for (int c = 0; c < CANDIDATES; c++) {
        /* The margin leaves ties to the first candidate, in any units. */
        if (!(search->products[0][c] < search->squares * (1 - 1e-9) - 1e-20)) continue;
        search->squares = search->products[0][c];
        copy_values(search->best, search->tried[c], SEARCHED);
    }
}

static void descend_once(smoothing_search *search) {
    static const double dampings[CANDIDATES] = {1e-7, 1e-7, 1e-7, 1e-3, 0.03, 0.5, 8, 200};
    static const double strides[CANDIDATES] = {1, 2.5, 0.35, 1, 1, 1, 1, 1};
    for (int c = 0; c < CANDIDATES; c++) {
        copy_values(search->tried[c], search->best, SEARCHED);
        if (c && c <= SEARCHED) search->tried[c][c - 1] += NUDGE;
    }
    run_candidates(search, 1);
    int moving[SEARCHED], count = 0;
    for (int i = 0; i < SEARCHED; i++) {
        const double room = search->products[0][i + 1] > 0 ? search->best[i] - search->low[i]
                                                           : search->high[i] - search->best[i];
        if (room > 0 && search->products[i + 1][i + 1] > 1e-24) moving[count++] = i;
    }
    for (int c = 0; c < CANDIDATES; c++) {
        double matrix[SEARCHED * CANDIDATES], step[2 * CANDIDATES];
        for (int i = 0; i < count; i++)
            for (int j = i; j < count; j++)
                matrix[i * CANDIDATES + j] =
                    search->products[moving[i] + 1][moving[j] + 1] * (i == j ? 1 + dampings[c] : 1);
        factor_symmetric(matrix, count, CANDIDATES, step);
        for (int i = 0; i < count; i++)
            step[i] = -NUDGE * strides[c] * search->products[0][moving[i] + 1];
        solve_factored(matrix, count, CANDIDATES, step);
        copy_values(search->tried[c], search->best, SEARCHED);
        for (int i = 0; i < count; i++) search->tried[c][moving[i]] += step[i];
    }
    keep_best_candidate(search);
}

static void descend(smoothing_search *search, const ts_stop *stop) {
    for (int round = 0; round < MOST_ROUNDS && !stop_requested(stop); round++) {
        const double before = search->squares;
        descend_once(search);
        if (!(search->squares < before * (1 - search->settings->tolerance))) break;
    }
}

/* Classical decomposition: each slot's deviation from a centred mean. Each later round of the
 * season counts `fading` times as much as the one before. */
static void start_season(const smoothing_search *search, double fading) {
    const i64 season = search->settings->season, half = season / 2;
    const int multiplies = search->settings->multiplies;
    const double *z = search->z;
    double *slots = search->slots, *weights = search->scratch, sum = 0, count = 0, weight = 1,
           mean = 0;
    clear(slots, season);
    clear(weights, season);
    for (i64 t = search->first, centre = t - half; season > 1 && t < search->length;
         t++, centre++) {
        if (!isnan(z[t])) sum += z[t], count++;
        if (t - season >= search->first && !isnan(z[t - season])) sum -= z[t - season], count--;
        if (centre - half < search->first || isnan(z[centre])) continue;
        const double ends =
            season % 2 || isnan(z[t - season] - z[t]) ? 0 : (z[t - season] - z[t]) / 2;
        const double trend = (sum + ends) / count, trust = count < (double)season ? 1e-3 : 1;
        if (centre % season == (search->first + half) % season)
            weight = max_f64(weight * fading, 1e-9);
        slots[centre % season] +=
            weight * trust *
            (multiplies ? z[centre] / max_f64(trend, 1e-300) - 1 : z[centre] - trend);
        weights[centre % season] += weight * trust;
    }
    for (i64 p = 0; p < season; p++) mean += slots[p] = weights[p] > 0 ? slots[p] / weights[p] : 0;
    for (i64 p = 0; p < season; p++) {
        const double effect = search->settings->season_trust * (slots[p] - mean / (double)season);
        slots[p] = multiplies ? max_f64(1 + effect, 1e-3) : effect;
    }
}

/* The line through the first `count` values once the season is taken out. */
static void start_line(smoothing_search *search, i64 count) {
    count = min_i64(count, search->length - search->first);
    for (i64 i = 0, t = search->first; i < count; i++, t++) {
        const double effect = search->slots[t % search->settings->season];
        search->scratch[i] =
            search->settings->multiplies ? search->z[t] / effect : search->z[t] - effect;
    }
    fit_line(search->scratch, count, search->best + TS_LEVEL, search->best + TS_SLOPE);
    search->best[TS_LEVEL] -= search->best[TS_SLOPE];
}

static void search_parameters(smoothing_search *search, const ts_stop *stop) {
    static const double grid[CANDIDATES][3] = {{0.3, 0, 0},     {0, 0, 0},       {0.1, 0.3, 0.2},
                                               {0.3, 0.3, 0.3}, {0.6, 0, 0.4},   {0.6, 0.4, 0.1},
                                               {0.9, 0, 0.5},   {0.95, 0.5, 0.5}};
    const ts_smoothing *settings = search->settings;
    const int adapts = settings->form == TS_DAMPED || settings->form == TS_HOLT,
              damped = settings->form == TS_DAMPED;
    start_season(search, adapts ? 0.7 : 1);
    start_line(search, search->length);
    const double slope = settings->form == TS_FLAT ? 0 : search->best[TS_SLOPE] / (adapts ? 1 : 2);
    start_line(search, max_i64(settings->season, 5));
    search->best[TS_SLOPE] = slope;
    search->best[TS_PHI] = damped ? 0.95 : 1;
    const double low[] = {0, 0, 0, damped ? 0.8 : 1, -INFINITY, adapts ? -INFINITY : slope};
    const double high[] = {0.9999,
                           adapts,
                           adapts && settings->season > 1,
                           damped ? 0.98 : 1,
                           INFINITY,
                           adapts ? INFINITY : slope};
    copy_values(search->low, low, SEARCHED);
    copy_values(search->high, high, SEARCHED);
    for (int c = 0; c < CANDIDATES; c++) {
        copy_values(search->tried[c], search->best, SEARCHED);
        copy_values(search->tried[c], grid[c], 3);
    }
    keep_best_candidate(search);
    descend(search, stop);
    if (high[TS_GAMMA] == 0) return;
    /* The faster the season changes, the more its start should come from the first rounds. */
    start_season(search, 1 - 0.9 * search->best[TS_GAMMA] * (1 - search->best[TS_ALPHA]));
    search->squares = INFINITY;
    descend(search, stop);
}

static int smoothing_fit(const double *y, i64 length, const ts_smoothing *settings, double *model,
                         const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const i64 season = settings->season;
    smoothing_search search;
    memset(&search, 0, sizeof search);
    search.settings = settings;
    search.length = length;
    search.first = first_seen(y, length);
    search.squares = INFINITY;
    search.slots = model + TS_SLOTS;
    search.z = TAKE(&arena, double, 2 * length + (1 + CANDIDATES) * season);
    clear(model, TS_SLOTS + season);
    if (arena.failed || search.first == length) return arena_release(&arena, TS_OK);
    search.scratch = search.z + length;
    search.lanes.slots = search.scratch + length + season;
    search.lanes.season = season;
    if (settings->form == TS_LAST_SEASON) {
        model[TS_GAMMA] = model[TS_PHI] = 1;
        model[TS_LEVEL] = y[search.first];
        return arena_release(&arena, TS_OK);
    }
    model[TS_MULTIPLIES] = search.lanes.multiplies = settings->multiplies;
    const double centre = settings->multiplies ? 0 : y[search.first];
    for (i64 t = 0; t < length; t++) search.z[t] = y[t] / 2 - centre / 2;
    const double half_unit = largest_size(search.z, length);
    for (i64 t = 0; t < length; t++) {
        /* Rounding off the last bits (Veltkamp) makes the search the same in any units. */
        const double z = search.z[t] / half_unit, spread = z * 16385;
        search.z[t] = spread - (spread - z);
    }
    search_parameters(&search, stop);
    from_shares(search.best);
    copy_values(model, search.best, SEARCHED);
    model[TS_LEVEL] = model[TS_LEVEL] * half_unit * 2 + centre;
    model[TS_SLOPE] = model[TS_SLOPE] * half_unit * 2;
    for (i64 p = 0; p < season && !settings->multiplies; p++)
        search.slots[p] = search.slots[p] * half_unit * 2;
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
