/* Rolls forecasts forward from many origins.
 *
 * Each origin has a path: its recent observations, then its forecasts. Every NaN on the path,
 * whether a gap or the future, is filled in turn by asking the parts and blending their answers.
 * Origins advance in step, so that the parts can search and train for a whole batch at once.
 */
#pragma once
#include "rollout.h"

#include "../radial/paths.c"
#include "analog.c"
#include "net.c"

/* A path begins at most BRIDGE_SPANS windows back, in search of one without a gap. */
enum { ROLL_BATCH = 96, MAX_PARTS = 2, BRIDGE_SPANS = 8 };

/* One origin's path. `next` is the time of the first value that may still be NaN. */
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

/* Fills a path with its observations, and NaN for the h steps. The first `span` values cannot be
 * forecast, so a gap among them takes the nearest observation. */
static void path_fill(const path *course, const double *y, i64 oldest, i64 span, i64 h) {
    const i64 known = course->origin - course->start;
    double carried = NAN;
    for (i64 i = 0; i < known + h; i++) {
        course->values[i] = i < known && course->start + i >= oldest ? y[course->start + i] : NAN;
        if (isnan(carried)) carried = course->values[i];
    }
    for (i64 i = 0; i < span; i++) {
        if (!isnan(course->values[i])) carried = course->values[i];
        course->values[i] = isnan(carried) ? 0 : carried;
    }
}

/* The question about a path's next value. It writes the question's point, (columns, dim). */
static question ask(const ts_history *history, const ts_windows *windows, const path *course,
                    int direct, double *point) {
    const i64 from = direct ? min_i64(course->next, course->origin) - 1 : course->next - 1;
    const double *now = course->values + (from - course->start);
    double *term = point;
    for (i64 back = 0; back < windows->dim * windows->delay; back += windows->delay)
        *term++ = now[-back] - (windows->difference ? now[-back - 1] : 0);
    for (i64 c = 0; c < history->x_columns; c++)
        for (i64 j = 0; j < windows->dim; j++) {
            const i64 t =
                max_i64(min_i64(course->next - j * windows->delay, history->x_length - 1), 0);
            *term++ = history->x[c * history->x_length + t];
        }
    const question asked = {
        point, *now, course->origin, course->next - from, 0, course->next - course->origin, 0};
    return asked;
}

/* A rollout under way. `span` is the most rows that a part's window covers, and `points` is
 * (batch, terms). */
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
    i64 slots[ROLL_BATCH];
    i64 asking = 0;
    for (i64 slot = 0; slot < count; slot++) {
        path *course = paths + slot;
        while (course->next < course->origin &&
               !isnan(course->values[course->next - course->start]))
            course->next++;
        if (course->next < course->origin + roll->h) slots[asking++] = slot;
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
        path *course = paths + slots[q];
        course->values[course->next++ - course->start] = clamp(blend[q], -1e100, 1e100);
    }
    *moving = asking;
    return TS_OK;
}

/* Writes the forecasts of up to ROLL_BATCH origins, (count, h). `first_row` is the first one's
 * place among all. */
static int roll_batch(roller *roll, const i64 *origins, i64 count, i64 first_row, double *out,
                      const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    path paths[ROLL_BATCH];
    for (i64 slot = 0; slot < count; slot++) {
        path *course = paths + slot;
        const i64 oldest = max_i64(origins[slot] - roll->window, 0);
        course->origin = origins[slot];
        course->start = path_start(roll->history->y, oldest, course->origin, roll->span);
        course->next = course->start + roll->span;
        course->values = TAKE(&arena, double, course->origin - course->start + roll->h);
        if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
        path_fill(course, roll->history->y, oldest, roll->span, roll->h);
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
    roll.points = TAKE(&arena, double, batch * roll.terms);
    int status = arena.failed ? TS_NO_MEMORY : TS_OK;
    for (i64 first = 0; first < count && status == TS_OK; first += batch)
        status = roll_batch(&roll, origins + first, min_i64(batch, count - first), first,
                            out + first * h, stop);
    return arena_release(&arena, status);
}
