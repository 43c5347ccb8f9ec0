/* Fits the ensemble's forms roughly and all together: a grid, and then a few rounds of Levenberg
 * and Marquardt's method. No lane's result depends on the others. */
#pragma once
#include "smoothing.h"

#include "../base/eights.h"
#include "form_passes.c"
#include "start.c"

/* A closer fit than these rounds give forecasts no better. */
enum { ROUNDS_FROM_GRID = 1, ROUNDS_FROM_NEW_SEASON = 2 };
/* A problem is settled once a round lowers its squared error by less than this share. */
static const float SETTLING_GAIN = 1e-3f;
/* The mean squared error that rounding to float32 can cause, in values of about 1. */
static const float ROUNDING_SQUARES = 1e-12f;

/* `slots` holds each problem's starting season in float64, (PROBLEMS, season). */
typedef struct {
    smoothing_start starts[2]; /* of the head, and of the whole series */
    form_problems problems;
    double *slots;
    parameter_box boxes[PROBLEMS];
    form_points best, low, high;
    float squares[PROBLEMS];
    int is_settled[PROBLEMS];
} form_search;

static void take_form_search(form_search *search, i64 length, i64 season, ts_arena *arena) {
    for (int part = 0; part < 2; part++)
        search->starts[part] = take_smoothing_start(length, season, arena);
    search->problems.z = TAKE(arena, float, length * PROBLEMS);
    search->problems.first_slots = TAKE(arena, float, season * PROBLEMS);
    search->problems.slots = TAKE(arena, float, season * (1 + SEARCHED) * PROBLEMS);
    search->slots = TAKE(arena, double, season * PROBLEMS);
}

/* Holds TRIED_AT_ONCE points within the limits. Each unsettled problem keeps the best of them, if
 * that beats its best so far. */
static void keep_best_points(form_search *search, form_points *points) {
    for (int c = 0; c < TRIED_AT_ONCE; c++)
        for (int i = 0; i < SEARCHED; i++)
            for (int lane = 0; lane < PROBLEMS; lane++) {
                const float low = search->low.at[i][lane];
                const float high = search->high.at[i][lane];
                const float raised = points[c].at[i][lane] > low ? points[c].at[i][lane] : low;
                points[c].at[i][lane] = raised < high ? raised : high;
            }
    float squares[TRIED_AT_ONCE][PROBLEMS];
    sum_squares(&search->problems, points, squares);
    for (int lane = 0; lane < PROBLEMS; lane++) {
        if (search->is_settled[lane]) continue;
        const float rounding = ROUNDING_SQUARES * (float)search->starts[lane / FITTED_FORMS].length;
        for (int c = 0; c < TRIED_AT_ONCE; c++) {
            /* The margin leaves ties to the first point. */
            if (!(squares[c][lane] < search->squares[lane] * (1 - 1e-5f) - rounding)) continue;
            search->squares[lane] = squares[c][lane];
            for (int i = 0; i < SEARCHED; i++) search->best.at[i][lane] = points[c].at[i][lane];
        }
    }
}

/* Takes out of the equations each parameter that has no effect, or no room to move downhill. */
static void fix_stuck_parameters(const form_search *search, form_equations *equations) {
    for (int i = 0; i < SEARCHED; i++) {
        float moves[PROBLEMS], stays[PROBLEMS];
        for (int lane = 0; lane < PROBLEMS; lane++) {
            const float best = search->best.at[i][lane];
            const float above = search->high.at[i][lane] - best;
            const float below = best - search->low.at[i][lane];
            const float room = equations->products[i][SEARCHED][lane] > 0 ? above : below;
            moves[lane] = ((room > 0) & (equations->products[i][i][lane] > 1e-11f)) ? 1.0f : 0.0f;
            stays[lane] = 1 - moves[lane];
        }
        for (int j = 0; j <= SEARCHED; j++) {
            float *product = j < i ? equations->products[j][i] : equations->products[i][j];
            v8_store(product,
                     v8_fma(v8_load(product), v8_load(moves), j == i ? v8_load(stays) : v8_set(0)));
        }
    }
}

/* Solves the equations with their diagonal raised by a share, by Gaussian elimination. */
static void solve_damped(const form_equations *equations, float damping, v8 *step) {
    v8 rows[SEARCHED][SEARCHED + 1];
    for (int i = 0; i < SEARCHED; i++) {
        for (int j = i; j <= SEARCHED; j++) rows[i][j] = v8_load(equations->products[i][j]);
        rows[i][i] = v8_mul(rows[i][i], v8_set(1 + damping));
    }
    for (int i = 0; i < SEARCHED; i++) {
        rows[i][i] = v8_div(v8_set(1), rows[i][i]);
        for (int later = i + 1; later < SEARCHED; later++) {
            const v8 factor = v8_mul(rows[i][later], rows[i][i]);
            for (int j = later; j <= SEARCHED; j++)
                rows[later][j] = v8_fnma(factor, rows[i][j], rows[later][j]);
        }
    }
    for (int i = SEARCHED - 1; i >= 0; i--) {
        v8 rest = rows[i][SEARCHED];
        for (int j = i + 1; j < SEARCHED; j++) rest = v8_fnma(rows[i][j], step[j], rest);
        step[i] = v8_mul(rest, rows[i][i]);
    }
}

/* Takes one step in each unsettled problem, and returns whether any is still unsettled. */
static int step_forms(form_search *search) {
    static const float dampings[TRIED_AT_ONCE] = {1e-4f, 1e-4f, 0.1f, 3};
    static const float strides[TRIED_AT_ONCE] = {1, 2.5f, 0.5f, 0.5f};
    form_equations equations;
    write_equations(&search->problems, &search->best, &equations);
    const float *before = equations.products[SEARCHED][SEARCHED];
    memcpy(search->squares, before, sizeof search->squares);
    fix_stuck_parameters(search, &equations);
    form_points points[TRIED_AT_ONCE];
    v8 step[SEARCHED];
    for (int c = 0; c < TRIED_AT_ONCE; c++) {
        if (!c || dampings[c] != dampings[c - 1]) solve_damped(&equations, dampings[c], step);
        for (int i = 0; i < SEARCHED; i++)
            v8_store(points[c].at[i],
                     v8_fma(v8_set(strides[c]), step[i], v8_load(search->best.at[i])));
    }
    keep_best_points(search, points);
    int goes_on = 0;
    for (int lane = 0; lane < PROBLEMS; lane++) {
        if (!(search->squares[lane] < before[lane] * (1 - SETTLING_GAIN)))
            search->is_settled[lane] = 1;
        if (!search->is_settled[lane]) goes_on = 1;
    }
    return goes_on;
}

/* Takes up to so many steps, until every problem has settled. */
static void descend_forms(form_search *search, int rounds, const ts_stop *stop) {
    for (int round = 0; round < rounds && !stop_requested(stop); round++)
        if (!step_forms(search)) return;
}

/* Copies one problem's starting season into its lane of the passes. */
static void share_slots_with_lane(form_search *search, int lane) {
    const i64 season = search->problems.season;
    for (i64 slot = 0; slot < season; slot++)
        search->problems.first_slots[slot * PROBLEMS + lane] =
            (float)search->slots[lane * season + slot];
}

/* Sets up the eight problems from the two starts. */
static void start_forms(form_search *search) {
    const smoothing_start *head = search->starts;
    const smoothing_start *whole = search->starts + 1;
    form_problems *problems = &search->problems;
    const i64 season = whole->season;
    problems->head_length = head->length;
    problems->length = whole->length;
    problems->season = season;
    problems->multiplies = whole->multiplies;
    for (i64 t = 0; t < whole->length; t++) {
        const float in_head = (float)(t < head->length ? head->z[t] : whole->z[t]);
        for (int form = 0; form < FITTED_FORMS; form++) {
            problems->z[t * PROBLEMS + form] = in_head;
            problems->z[t * PROBLEMS + FITTED_FORMS + form] = (float)whole->z[t];
        }
    }
    straight_line trend = {0, 0};
    for (int lane = 0; lane < PROBLEMS; lane++) {
        const smoothing_start *start = search->starts + lane / FITTED_FORMS;
        const int form = lane % FITTED_FORMS;
        double *slots = search->slots + lane * season;
        if (form == TS_FLAT || (form == TS_DAMPED && season > 1)) {
            start_season(start, form_adapts(form) ? FIRST_FADING : 1, slots);
            trend = start_trend(start, slots);
        } else { /* it starts as the form before it does */
            copy_values(slots, slots - season, season);
        }
        share_slots_with_lane(search, lane);
        search->boxes[lane] = box_of_form(form, season, trend);
        for (int i = 0; i < SEARCHED; i++) {
            search->best.at[i][lane] = (float)search->boxes[lane].first[i];
            search->low.at[i][lane] = (float)search->boxes[lane].low[i];
            search->high.at[i][lane] = (float)search->boxes[lane].high[i];
        }
        search->squares[lane] = INFINITY;
        search->is_settled[lane] = 0;
    }
}

/* Gives each problem the best point of the starting grid. */
static void try_grid(form_search *search) {
    for (int first = 0; first < GRID_POINTS; first += TRIED_AT_ONCE) {
        form_points points[TRIED_AT_ONCE];
        for (int c = 0; c < TRIED_AT_ONCE; c++) {
            points[c] = search->best;
            for (int i = TS_ALPHA; i <= TS_GAMMA; i++)
                v8_store(points[c].at[i], v8_set((float)START_GRID[first + c][i]));
        }
        keep_best_points(search, points);
    }
}

/* Starts each season that adapts afresh, now that it is known about how fast it changes. */
static void restart_seasons(form_search *search) {
    for (int lane = 0; lane < PROBLEMS; lane++) {
        if (search->high.at[TS_GAMMA][lane] == 0) continue;
        const double fading =
            fading_for(search->best.at[TS_ALPHA][lane], search->best.at[TS_GAMMA][lane]);
        start_season(search->starts + lane / FITTED_FORMS, fading,
                     search->slots + lane * search->problems.season);
        share_slots_with_lane(search, lane);
        search->is_settled[lane] = 0;
    }
}

/* Fits the forms to both starts, which have the same season and both add or both multiply. */
static void search_forms(form_search *search, const ts_stop *stop) {
    start_forms(search);
    try_grid(search);
    descend_forms(search, ROUNDS_FROM_GRID, stop);
    restart_seasons(search);
    descend_forms(search, ROUNDS_FROM_NEW_SEASON, stop);
}

/* Writes the fitted forms' models, (FITTED_FORMS, TS_SLOTS + season), of the head (part 0) or of
 * the whole series (part 1). */
static void write_form_models(const form_search *search, int part, i64 leading, double *models) {
    const i64 season = search->problems.season;
    for (int form = 0; form < FITTED_FORMS; form++) {
        const int lane = part * FITTED_FORMS + form;
        double parameters[SEARCHED];
        for (int i = 0; i < SEARCHED; i++) {
            /* A start that was not moved keeps all its digits, so an exact line stays exact. */
            const double first = search->boxes[lane].first[i];
            const float best = search->best.at[i][lane];
            parameters[i] = best == (float)first ? first : best;
        }
        write_model(search->starts + part, parameters, search->slots + lane * season, leading,
                    models + form * (TS_SLOTS + season));
    }
}
