/* Rolls forecasts forward from many origins.
 *
 * Each origin has a path: its recent observations, then its forecasts. Every NaN on the path,
 * whether a gap or the future, is filled in turn by asking the parts and blending their answers.
 * Origins advance in step, so that the parts can search and train for a whole batch at once.
 */

enum { ROLL_BATCH = 96, MAX_PARTS = 2, BRIDGE_SPANS = 8 };

typedef struct {
    double *values; /* values[i] belongs to time start + i */
    i64 start, origin, next;
} path;

/* Where a path begins: at the last `span` observations without a gap, if they are not far back. */
static i64 path_start(const double *y, i64 oldest, i64 origin, i64 span) {
    i64 t = origin;
    while (t > oldest && isnan(y[t - 1])) t--;
    const i64 limit = max_i64(oldest, t - BRIDGE_SPANS * span);
    for (i64 run = 0; t > limit && run < span; t--) run = isnan(y[t - 1]) ? 0 : run + 1;
    return min_i64(t, origin - span);
}

/* The first `span` values cannot be forecast, so a gap among them takes the nearest observation. */
static void path_fill(const path *p, const double *y, i64 oldest, i64 span, i64 h) {
    const i64 known = p->origin - p->start;
    double carried = NAN;
    for (i64 i = 0; i < known + h; i++) {
        p->values[i] = i < known && p->start + i >= oldest ? y[p->start + i] : NAN;
        if (isnan(carried)) carried = p->values[i];
    }
    for (i64 i = 0; i < span; i++) {
        if (!isnan(p->values[i])) carried = p->values[i];
        p->values[i] = isnan(carried) ? 0 : carried;
    }
}

static question ask(const ts_history *history, const ts_windows *windows, const path *p, int direct,
                    double *point) {
    const i64 from = direct ? min_i64(p->next, p->origin) - 1 : p->next - 1;
    const double *now = p->values + (from - p->start);
    double *term = point;
    for (i64 j = 0, back = 0; j < windows->dim; j++, back += windows->delay)
        *term++ = now[-back] - (windows->difference ? now[-back - 1] : 0);
    for (i64 c = 0; c < history->x_columns; c++)
        for (i64 j = 0; j < windows->dim; j++) {
            const i64 t = max_i64(min_i64(p->next - j * windows->delay, history->x_length - 1), 0);
            *term++ = history->x[c * history->x_length + t];
        }
    const question asked = {point, *now, p->origin, p->next - from, 0, p->next - p->origin, 0};
    return asked;
}

typedef struct {
    const ts_history *history;
    const ts_stepper *parts;
    int part_count, direct;
    i64 h, span, window, terms;
    double *points;
    analog_work analogs[MAX_PARTS];
    net_work nets[MAX_PARTS];
    radial_work radials[MAX_PARTS];
} roller;

/* Fills the next NaN of every unfinished path, and counts those paths in `moving`. */
static int roll_round(roller *roll, path *paths, i64 count, i64 first_row, int first_round,
                      i64 *moving, const ts_stop *stop) {
    i64 slots[ROLL_BATCH], asking = 0;
    for (i64 slot = 0; slot < count; slot++) {
        path *p = paths + slot;
        while (p->next < p->origin && !isnan(p->values[p->next - p->start])) p->next++;
        if (p->next < p->origin + roll->h) slots[asking++] = slot;
    }
    double blend[ROLL_BATCH], answers[ROLL_BATCH];
    question asked[ROLL_BATCH];
    for (int i = 0; i < roll->part_count && asking; i++) {
        const ts_stepper *part = roll->parts + i;
        for (i64 q = 0; q < asking; q++) {
            asked[q] = ask(roll->history, &part->windows, paths + slots[q], roll->direct,
                           roll->points + q * roll->terms);
            asked[q].slot = slots[q];
            asked[q].row = first_row + slots[q];
        }
        int status = TS_OK;
        if (part->analog) analog_step(roll->analogs + i, asked, asking, roll->h, answers, stop);
        else if (part->radial)
            radial_step(roll->radials + i, &part->windows, asked, asking, answers);
        else
            status =
                net_step(roll->nets + i, asked, asking, first_round, roll->direct, answers, stop);
        if (status != TS_OK || stop_requested(stop)) return status != TS_OK ? status : TS_STOPPED;
        for (i64 q = 0; q < asking; q++) blend[q] = (i ? blend[q] : 0) + part->share * answers[q];
    }
    for (i64 q = 0; q < asking; q++) {
        path *p = paths + slots[q];
        p->values[p->next++ - p->start] = clamp(blend[q], -1e100, 1e100);
    }
    *moving = asking;
    return TS_OK;
}

static int roll_batch(roller *roll, const i64 *origins, i64 count, i64 first_row, double *out,
                      const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    path paths[ROLL_BATCH];
    for (i64 slot = 0; slot < count; slot++) {
        path *p = paths + slot;
        const i64 oldest = max_i64(origins[slot] - roll->window, 0);
        p->origin = origins[slot];
        p->start = path_start(roll->history->y, oldest, p->origin, roll->span);
        p->next = p->start + roll->span;
        p->values = TAKE(&arena, double, p->origin - p->start + roll->h);
        if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
        path_fill(p, roll->history->y, oldest, roll->span, roll->h);
    }
    int status = TS_OK;
    for (i64 round = 0, moving = count; moving && status == TS_OK; round++)
        status = roll_round(roll, paths, count, first_row, round == 0, &moving, stop);
    for (i64 slot = 0; slot < count; slot++)
        memcpy(out + slot * roll->h, paths[slot].values + (paths[slot].origin - paths[slot].start),
               (size_t)roll->h * sizeof *out);
    return arena_release(&arena, status);
}

/* Writes h forecasts for each origin. A direct forecast asks about every step from the origin. */
static int rollout_forecast(const ts_history *history, const ts_stepper *parts, int part_count,
                            int direct, const i64 *origins, i64 count, i64 h, double *out,
                            const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    roller roll;
    memset(&roll, 0, sizeof roll);
    roll.history = history;
    roll.parts = parts;
    roll.part_count = part_count;
    roll.direct = direct;
    roll.h = h;
    const i64 columns = 1 + history->x_columns;
    i64 batch = min_i64(count, ROLL_BATCH);
    for (int i = 0; i < part_count; i++) {
        const ts_windows *windows = &parts[i].windows;
        roll.span =
            max_i64(roll.span, (windows->dim - 1) * windows->delay + 1 + windows->difference);
        roll.window = max_i64(roll.window, windows->window);
        roll.terms = max_i64(roll.terms, columns * windows->dim);
        /* Sets of many examples go in smaller batches, to bound the memory. */
        if (parts[i].net && parts[i].net->select != TS_ALL)
            batch = min_i64(
                batch, max_i64(VD, (1 << 21) / parts[i].net->examples / (columns * windows->dim)));
    }
    for (int i = 0; i < part_count; i++) {
        const ts_stepper *part = parts + i;
        if (part->analog)
            roll.analogs[i] = analog_take(&part->windows, part->analog, batch, direct, &arena);
        else if (part->radial) roll.radials[i] = radial_take(part->radial, &arena);
        else
            roll.nets[i] = net_take(&part->windows, part->net, columns,
                                    part->net->select == TS_ALL ? 0 : batch, &arena);
    }
    roll.points = TAKE(&arena, double, batch *roll.terms);
    int status = arena.failed ? TS_NO_MEMORY : TS_OK;
    for (i64 first = 0; first < count && status == TS_OK; first += batch)
        status = roll_batch(&roll, origins + first, min_i64(batch, count - first), first,
                            out + first * h, stop);
    return arena_release(&arena, status);
}
