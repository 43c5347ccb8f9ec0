/* Split-conformal intervals, step by step, from the errors that were known at each origin. */

enum { ENOUGH_ERRORS = 4 };

/* How many of the ascending values lie below `limit`, or with `inclusive` at or below it. */
static i64 count_below(const double *sorted, i64 count, double limit, int inclusive) {
    i64 low = 0;
    while (low < count) {
        const i64 middle = (low + count) / 2;
        if (sorted[middle] < limit || (inclusive && sorted[middle] == limit)) low = middle + 1;
        else count = middle;
    }
    return low;
}

/* Too few errors to reach the level by rank: widen to Student's t (Cornish-Fisher) on their scale.
 */
static double error_quantile(const double *sorted, i64 count, double share, double z) {
    const double m = (double)count, rank = max_f64(share * (m + 1), 1), largest = sorted[count - 1];
    if (rank < m) {
        const i64 below = (i64)rank;
        return sorted[below - 1] + (rank - (double)below) * (sorted[below] - sorted[below - 1]);
    }
    double squares = 0;
    for (i64 i = 0; i < count && largest > 0; i++)
        squares += sorted[i] / largest * (sorted[i] / largest);
    const double t =
        z + z * (z * z + 1) / (4 * m) + z * ((5 * z * z + 16) * z * z + 3) / (96 * m * m);
    return largest * max_f64(t * sqrt(squares / m), 1);
}

/* The chance that an error, as likely positive as negative, exceeds `needed`. */
static double chance_above(const double *sorted, i64 count, double needed) {
    const double beyond = (double)(count - count_below(sorted, count, fabs(needed), needed >= 0));
    const double tail =
        0.5 * (beyond + (needed == 0 ? beyond / (double)count : 0.5)) / (double)(count + 1);
    return needed >= 0 ? tail : 1 - tail;
}

/* The sorted errors of one step, from the rows [first, end) of the record. */
typedef struct {
    double *sorted;
    i64 count, first, end;
} error_window;

static void slide_errors(error_window *window, const ts_record *record, i64 step, i64 origin) {
    const i64 newest = origin - step - 1, oldest = newest - record->memory * record->stride;
    for (; window->first < record->count && record->origins[window->first] <= oldest;
         window->first++) {
        const double error = record->errors[window->first * record->steps + step];
        if (window->first >= window->end || isnan(error)) continue;
        double *at = window->sorted + count_below(window->sorted, window->count--, error, 0);
        memmove(at, at + 1, (size_t)(window->sorted + window->count - at) * sizeof *at);
    }
    window->end = max_i64(window->end, window->first);
    for (; window->end < record->count && record->origins[window->end] <= newest; window->end++) {
        const double error = record->errors[window->end * record->steps + step];
        if (isnan(error)) continue;
        double *at = window->sorted + count_below(window->sorted, window->count, error, 0);
        memmove(at + 1, at, (size_t)(window->sorted + window->count++ - at) * sizeof *at);
        *at = error;
    }
}

/* For ascending origins. `needed` is the last observation less the forecast; `widths` is by origin,
 * level and step. A step with too few errors borrows the last that has enough, grown as a random
 * walk's would. */
static int interval_widths(const ts_record *record, const ts_levels *levels, const i64 *origins,
                           i64 count, i64 h, const double *needed, double *widths,
                           double *prob_up) {
    ts_arena arena = {NULL, 0};
    const i64 room = min_i64(record->memory, record->count);
    error_window *windows = TAKE_ZEROS(&arena, error_window, record->steps);
    double *storage = TAKE(&arena, double, record->steps *room);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    for (i64 o = 0; o < count; o++) {
        const double *sorted = &record->spread;
        i64 size = 1, source = 0;
        for (i64 step = 0; step < h; step++) {
            if (step < record->steps) {
                error_window *window = windows + step;
                window->sorted = storage + step * room;
                slide_errors(window, record, step, origins[o]);
                if (window->count >= (step ? ENOUGH_ERRORS : 1)) {
                    sorted = window->sorted;
                    size = window->count;
                    source = step;
                }
            }
            const double growth = sqrt((double)(step + 1) / (double)(source + 1));
            for (i64 l = 0; l < levels->count; l++)
                widths[(o * levels->count + l) * h + step] =
                    growth * error_quantile(sorted, size, levels->shares[l], levels->normal[l]);
            prob_up[o * h + step] = chance_above(sorted, size, needed[o * h + step] / growth);
        }
    }
    return arena_release(&arena, TS_OK);
}
