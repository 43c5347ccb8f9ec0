/* Fits one form of smoothing closely, by least squares in float64, as `HoltWinters` asks.
 *
 * Eight candidates run side by side: first a grid, and then by turns a point with its finite
 * differences, and Levenberg-Marquardt steps of eight dampings. Nothing is fused, so every
 * instruction set finds the same parameters.
 */
#pragma once
#include "smoothing.h"

#include "../base/linalg.c"
#include "recursion.c"
#include "start.c"

enum { CANDIDATES = SMOOTHER_LANES, MOST_ROUNDS = 40 };
#define NUDGE 1e-6 /* the step of a finite difference */

typedef struct {
    smoothing_start start;
    parameter_box box;
    double *slots;      /* (season), before the first row */
    double *lane_slots; /* (season, CANDIDATES) */
    double best[SEARCHED], squares;
    double tried[CANDIDATES][SEARCHED];
    double products[CANDIDATES][CANDIDATES];
} smoothing_search;

/* A smoother with one candidate in each lane, before the first row. */
static smoother smoother_of_candidates(const smoothing_search *search) {
    const i64 season = search->start.season;
    smoother lanes = {.slots = search->lane_slots, .season = season};
    lanes.multiplies = search->start.multiplies;
    for (int c = 0; c < CANDIDATES; c++) {
        double parameters[SEARCHED];
        copy_values(parameters, search->tried[c], SEARCHED);
        from_shares(parameters);
        for (int i = 0; i < SEARCHED; i++) lanes.at[i][c] = parameters[i];
    }
    for (i64 i = 0; i < season * CANDIDATES; i++) lanes.slots[i] = search->slots[i / CANDIDATES];
    return lanes;
}

/* Leaves each candidate's squared error in products[0]. With `differences`, products[i][j] instead
 * sums (error i - error 0) (error j - error 0), and products[0][j] sums error 0 times the latter.
 */
TS_INLINE void run_candidates(smoothing_search *search, const int differences) {
    smoother lanes = smoother_of_candidates(search);
    double products[CANDIDATES][CANDIDATES] = {{0}};
    double errors[CANDIDATES];
    i64 slot = 0;
    for (i64 t = 0; t < search->start.length; t++) {
        smoother_read(&lanes, search->start.z[t], slot, CANDIDATES, errors);
        slot = next_slot(slot, lanes.season);
        for (int c = 0; c < CANDIDATES; c += VD) {
            const vd error = vd_load(errors + c);
            const vd change = vd_sub(error, vd_set(errors[0]));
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

/* Holds the candidates within the limits, and keeps the best if it beats the best so far. */
static void keep_best_candidate(smoothing_search *search) {
    const parameter_box *box = &search->box;
    for (int c = 0; c < CANDIDATES; c++)
        for (int i = 0; i < SEARCHED; i++)
            search->tried[c][i] = clamp(search->tried[c][i], box->low[i], box->high[i]);
    run_candidates(search, 0);
    for (int c = 0; c < CANDIDATES; c++) {
        /* The margin leaves ties to the first candidate, in any units. */
        if (!(search->products[0][c] < search->squares * (1 - 1e-9) - 1e-20)) continue;
        search->squares = search->products[0][c];
        copy_values(search->best, search->tried[c], SEARCHED);
    }
}

/* Takes one step in the parameters that have an effect and room to move downhill. */
static void descend_once(smoothing_search *search) {
    static const double dampings[CANDIDATES] = {1e-7, 1e-7, 1e-7, 1e-3, 0.03, 0.5, 8, 200};
    static const double strides[CANDIDATES] = {1, 2.5, 0.35, 1, 1, 1, 1, 1};
    for (int c = 0; c < CANDIDATES; c++) {
        copy_values(search->tried[c], search->best, SEARCHED);
        if (c && c <= SEARCHED) search->tried[c][c - 1] += NUDGE;
    }
    run_candidates(search, 1);
    int moving[SEARCHED];
    int count = 0;
    for (int i = 0; i < SEARCHED; i++) {
        const double room = search->products[0][i + 1] > 0 ? search->best[i] - search->box.low[i]
                                                           : search->box.high[i] - search->best[i];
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

/* Takes steps until one lowers the squared error by less than the share `tolerance`. */
static void descend(smoothing_search *search, double tolerance, const ts_stop *stop) {
    for (int round = 0; round < MOST_ROUNDS && !stop_requested(stop); round++) {
        const double before = search->squares;
        descend_once(search);
        if (!(search->squares < before * (1 - tolerance))) break;
    }
}

/* Leaves the best parameters in the search. A season that adapts is started a second time, once
 * it is known about how fast it changes. */
static void search_parameters(smoothing_search *search, const ts_smoothing *settings,
                              const ts_stop *stop) {
    const smoothing_start *start = &search->start;
    start_season(start, form_adapts(settings->form) ? FIRST_FADING : 1, search->slots);
    search->box = box_of_form(settings->form, start->season, start_trend(start, search->slots));
    copy_values(search->best, search->box.first, SEARCHED);
    for (int c = 0; c < CANDIDATES; c++) {
        copy_values(search->tried[c], search->best, SEARCHED);
        copy_values(search->tried[c], START_GRID[c], 3);
    }
    search->squares = INFINITY;
    keep_best_candidate(search);
    descend(search, settings->tolerance, stop);
    if (search->box.high[TS_GAMMA] == 0) return;
    start_season(start, fading_for(search->best[TS_ALPHA], search->best[TS_GAMMA]), search->slots);
    search->squares = INFINITY;
    descend(search, settings->tolerance, stop);
}

/* Writes the model, (TS_SLOTS + season). It is all zeros for a series without a value. */
static int smoothing_fit(const double *y, i64 length, const ts_smoothing *settings, double *model,
                         const ts_stop *stop) {
    const i64 season = settings->season;
    const i64 leading = first_seen(y, length);
    clear(model, TS_SLOTS + season);
    if (leading == length) return TS_OK;
    if (settings->form == TS_LAST_SEASON) {
        write_last_season_model(y[leading], season, model);
        return TS_OK;
    }
    ts_arena arena = {0};
    smoothing_search search = {.start = take_smoothing_start(length, season, &arena)};
    search.slots = TAKE(&arena, double, season);
    search.lane_slots = TAKE(&arena, double, season * CANDIDATES);
    if (arena.failed) return arena_release(&arena, TS_OK);
    read_start(&search.start, y + leading, length - leading, season, settings->multiplies,
               settings->season_trust);
    search_parameters(&search, settings, stop);
    write_model(&search.start, search.best, search.slots, leading, model);
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
