/* Regression on columns and harmonics, about a level that wanders: the local level model. */

enum { RELEVANCE_ROUNDS = 8 };
static const double wander_ratios[] = {0, 0.002, 0.02, 0.2, 2, 100};

/* A row of `table` holds the columns, the harmonics, the time, and last the series. */
typedef struct {
    double *table, *white, *means, *state, *gram, *best, *factors, *penalties, *solved, *column;
    uint8_t *breaks;
    i64 n, width, period;
    double freedom, best_freedom;
} level_problem;

/* Passes every column through the level's Kalman filter, and takes out the short season's means.
 * Returns the logarithm of the determinant of the errors' covariance. */
static double whiten(level_problem *p, double ratio) {
    const i64 width = p->width;
    double variance = -1, determinant = 0;
    clear(p->means, p->period * (width + 1));
    clear(p->gram, width * width);
    p->freedom = -(double)(width - 1);
    for (i64 t = 0; t < p->n; t++) {
        const double *row = p->table + t * width;
        double *white = p->white + t * width, *mean = p->means + t % p->period * (width + 1);
        white[0] = NAN;
        if (variance >= 0) variance += ratio + 1e4 * p->breaks[t];
        if (isnan(row[width - 1])) continue;
        if (variance < 0) {
            copy_values(p->state, row, width);
            variance = 1;
            continue;
        }
        const double gain = variance / (variance + 1), scale = 1 / sqrt(variance + 1);
        for (i64 j = 0; j < width; j++) {
            const double error = row[j] - p->state[j];
            p->state[j] += gain * error;
            mean[j] += white[j] = error * scale;
        }
        determinant += log(variance + 1);
        variance = gain;
        p->freedom += p->period == 1 || mean[width]++ > 0;
    }
    for (i64 t = 0; t < p->n; t++) {
        double *white = p->white + t * width, *mean = p->means + t % p->period * (width + 1);
        if (isnan(white[0])) continue;
        if (p->period > 1) add_scaled(white, -1 / mean[width], mean, width);
        for (i64 j = 0; j < width; j++)
            add_scaled(p->gram + j * width + j, white[j], white + j, width - j);
    }
    for (i64 j = 0; j < width; j++)
        p->gram[j * width + j] =
            p->gram[j * width + j] * (1 + 1e-11) + 1e-9 * (j < width - 1) + 1e-20;
    return determinant;
}

/* Factors `gram` with the penalties, solves, and returns the residual variance. */
static double solve_penalised(level_problem *p, const double *gram, double freedom) {
    const i64 width = p->width, last = width - 1;
    copy_values(p->factors, gram, width * width);
    for (i64 j = 0; j < last; j++)
        p->factors[j * width + j] += p->penalties[j], p->solved[j] = gram[j * width + last];
    factor_symmetric(p->factors, width, width, p->column);
    solve_factored(p->factors, last, width, p->solved);
    const double rest = p->factors[width * width - 1];
    return (isinf(rest) ? 1e-14 * gram[width * width - 1] : rest) / max_f64(freedom, 1);
}

static double inverse_diagonal(level_problem *p, i64 j) {
    clear(p->column, p->width);
    p->column[j] = 1;
    solve_factored(p->factors, p->width - 1, p->width, p->column);
    return p->column[j];
}

/* Keeps in `best` the products of the likeliest wander so far, by restricted likelihood. */
static int try_wanders(level_problem *p, double log_slope, double *least) {
    int better = 0;
    for (size_t i = 0; i < sizeof wander_ratios / sizeof *wander_ratios; i++) {
        double cost = whiten(p, wander_ratios[i]);
        cost += p->freedom * (log(solve_penalised(p, p->gram, p->freedom)) - 2 * log_slope);
        for (i64 j = 0; j < p->width - 1; j++)
            cost += log(min_f64(p->factors[j * p->width + j], 1e300));
        if (p->freedom < 2 || !(cost < *least - 1e-6)) continue;
        *least = cost, better = 1, p->best_freedom = p->freedom;
        copy_values(p->best, p->gram, p->width * p->width);
    }
    return better;
}

/* A column is shrunk by its relevance (MacKay), and a harmonic by its F ratio, which has to be the
 * higher the fewer rounds there are. */
static void shrunk_coefficients(level_problem *p, const ts_regressors *with, double rounds,
                                double *out) {
    const double variance = solve_penalised(p, p->best, p->best_freedom);
    for (int round = 0; round < RELEVANCE_ROUNDS && with->columns; round++) {
        for (i64 j = 0; j < with->columns; j++) {
            const double determined = max_f64(1 - p->penalties[j] * inverse_diagonal(p, j), 1e-9);
            p->penalties[j] =
                min_f64(determined * variance / (p->solved[j] * p->solved[j] + 1e-30), 1e12);
        }
        solve_penalised(p, p->best, p->best_freedom);
    }
    copy_values(out, p->solved, p->width - 2);
    for (i64 j = with->columns; j < p->width - 2; j += 2) {
        const double squares = out[j] * out[j] / inverse_diagonal(p, j) +
                               out[j + 1] * out[j + 1] / inverse_diagonal(p, j + 1);
        const double needed = 2 + 12 / (rounds * rounds) + 20 / p->best_freedom;
        const double kept = max_f64(1 - needed * 2 * variance / squares, 0);
        out[j] *= kept, out[j + 1] *= kept;
    }
}

/* The level starts afresh after a jump, which would otherwise hide a smooth season. */
static void find_breaks(const level_problem *p, const double *y, double offset) {
    double *jumps = p->white, *sizes = p->white + p->n, before = NAN;
    i64 count = 0;
    for (i64 t = 0; t < p->n; t++) {
        const double z = softly_logged(y[t], offset);
        jumps[t] = fabs(z / 2 - before / 2);
        if (jumps[t] > 0) sizes[count++] = jumps[t];
        before = isnan(z) ? before : z;
    }
    const double limit = count >= 20 ? 4 * value_of_rank(sizes, count, count * 9 / 10) : INFINITY;
    for (i64 t = 0; t < p->n; t++) p->breaks[t] = jumps[t] > limit;
}

static void regress_series(level_problem *p, const double *y, const double *seasons,
                           const ts_regressors *with, double *offset, double *out) {
    const i64 n = p->n, width = p->width;
    for (i64 t = 0; t < n; t++) {
        double *row = p->table + t * width;
        for (i64 j = 0; j < with->columns; j++) *row++ = with->x[j * n + t];
        const double angle =
            with->harmonics ? 6.283185307179586 * fmod((double)t, seasons[1]) / seasons[1] : 0;
        const double across = cos(angle), up = sin(angle);
        for (i64 k = 0; k < with->harmonics; k++, row += 2) {
            row[0] = k ? row[-2] * across - row[-1] * up : across;
            row[1] = k ? row[-1] * across + row[-2] * up : up;
        }
        *row = (double)t / (double)n;
    }
    const double offsets[] = {INFINITY, log_offset(y, n, p->white)}, unit = largest_size(y, n);
    double least = INFINITY;
    if (!with->columns) find_breaks(p, y, offsets[1]); /* or a column may explain the jump */
    *offset = INFINITY;
    clear(out, width - 2);
    clear(p->penalties, width);
    for (int logged = 0; logged <= !isinf(offsets[1]); logged++) {
        double slopes = 0, count = 1e-9;
        for (i64 t = 0; t < n; t++) {
            const double z = p->table[t * width + width - 1] =
                logged ? softly_logged(y[t], offsets[1]) : y[t] / unit;
            if (logged && !isnan(z)) slopes += log(unit / offsets[1]) - z, count++;
        }
        if (try_wanders(p, slopes / count, &least)) *offset = offsets[logged];
    }
    if (isinf(least)) return;
    shrunk_coefficients(p, with, with->harmonics ? (double)(n - first_seen(y, n)) / seasons[1] : 1,
                        out);
    for (i64 j = 0; j < width - 2 && isinf(*offset); j++) out[j] *= unit;
}

/* Effects add to log(y + offset), or to y where the offset is infinite. */
static int level_regression(const ts_panel *panel, const ts_regressors *with, double *offsets,
                            double *coefficients, const ts_stop *stop) {
    const i64 width = with->columns + 2 * with->harmonics + 2;
    for (i64 i = panel->first; i < panel->end; i++) {
        if (stop_requested(stop)) return TS_STOPPED;
        ts_arena arena = {NULL, 0};
        level_problem p;
        p.n = panel->offsets[i + 1] - panel->offsets[i], p.width = width,
        p.period = (i64)panel->seasons[2 * i];
        p.table = TAKE(&arena, double, p.n *width), p.white = TAKE(&arena, double, p.n *width);
        p.breaks = TAKE_ZEROS(&arena, uint8_t, p.n);
        p.means = TAKE(&arena, double, p.period *(width + 1));
        double **squares[] = {&p.gram, &p.best, &p.factors},
               **rows[] = {&p.state, &p.penalties, &p.solved, &p.column};
        for (int k = 0; k < 3; k++) *squares[k] = TAKE(&arena, double, width *width);
        for (int k = 0; k < 4; k++) *rows[k] = TAKE(&arena, double, width);
        if (!arena.failed)
            regress_series(&p, panel->values + panel->offsets[i], panel->seasons + 2 * i, with,
                           offsets + i, coefficients + i * (width - 2));
        if (arena_release(&arena, TS_OK)) return TS_NO_MEMORY;
    }
    return TS_OK;
}
