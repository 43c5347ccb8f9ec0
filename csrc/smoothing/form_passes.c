/* Passes of the smoothing recursion over eight problems at once, in float32: the four fitted forms,
 * each for the head of a series and for all of it. recursion.c gives the equations. */
#pragma once
#include "smoothing.h"

#include "../base/eights.h"
#include "recursion.c"
#include "start.c"

/* Lanes 0 to 3 are the forms on the head, and lanes 4 to 7 on the whole series. */
enum { FITTED_FORMS = TS_LAST_SEASON, PROBLEMS = 2 * FITTED_FORMS, TRIED_AT_ONCE = 4 };
/* Added at each row to what would otherwise decay into the slow subnormal numbers. */
#define NEGLIGIBLE 1e-14f

/* A point of the search for each problem. Beta and gamma are shares. */
typedef struct {
    float at[SEARCHED][PROBLEMS];
} form_points;

/* z: (length, PROBLEMS). The head's lanes count no row from `head_length` on.
 * first_slots: (season, PROBLEMS), before the first row.
 * slots: room for (season, 1 + SEARCHED, PROBLEMS). */
typedef struct {
    float *z, *first_slots, *slots;
    i64 head_length, length, season;
    int multiplies;
} form_problems;

/* One point's state, and the gains that its shares stand for. */
typedef struct {
    v8 alpha, beta, gamma, phi, level, slope;
} form_state;

/* The state before the first row, at one point of the search. */
TS_INLINE form_state state_at(const form_points *point) {
    form_state state;
    state.alpha = v8_load(point->at[TS_ALPHA]);
    state.beta = v8_mul(v8_load(point->at[TS_BETA]), state.alpha);
    state.gamma = v8_mul(v8_load(point->at[TS_GAMMA]), v8_sub(v8_set(1), state.alpha));
    state.phi = v8_load(point->at[TS_PHI]);
    state.level = v8_load(point->at[TS_LEVEL]);
    state.slope = v8_load(point->at[TS_SLOPE]);
    return state;
}

/* What one row did. `pull` is how far the effect lay from what the row shows of it. The last two
 * are set if the season multiplies: minus the derivatives of the surprise by the effect, and of the
 * pull by the base. */
typedef struct {
    v8 base, effect, error, surprise, move, pull, surprise_by_effect, pull_by_base;
} form_row;

/* Moves a state and its slot on by one row that has a value. */
TS_INLINE form_row read_row(form_state *state, v8 y, float *slot, const int multiplies) {
    form_row row;
    const v8 slope = v8_fma(state->phi, state->slope, v8_set(NEGLIGIBLE));
    row.base = v8_add(state->level, slope);
    row.effect = v8_load(slot);
    if (multiplies) {
        const v8 base = v8_max(row.base, v8_mul(y, v8_set(0.01f)));
        const v8 adjusted = v8_div(y, row.effect);
        const v8 ratio = v8_div(y, base);
        row.error = v8_fnma(row.base, row.effect, y);
        row.surprise = v8_sub(adjusted, row.base);
        row.pull = v8_sub(ratio, row.effect);
        row.surprise_by_effect = v8_div(adjusted, row.effect);
        row.pull_by_base = v8_div(ratio, base);
        v8_store(slot, v8_max(v8_fma(state->gamma, row.pull, row.effect), v8_set(1e-3f)));
    } else {
        row.error = v8_sub(v8_sub(y, row.effect), row.base);
        row.surprise = row.error;
        row.pull = row.error;
        row.surprise_by_effect = v8_set(1);
        row.pull_by_base = v8_set(1);
        v8_store(slot, v8_fma(state->gamma, row.pull, row.effect));
    }
    row.move = v8_mul(state->alpha, row.surprise);
    state->level = v8_fma(state->alpha, row.surprise, row.base);
    state->slope = v8_fma(state->beta, row.move, slope);
    return row;
}

/* Moves a state on by one row that has no value. */
TS_INLINE void pass_gap(form_state *state) {
    state->slope = v8_fma(state->phi, state->slope, v8_set(NEGLIGIBLE));
    state->level = v8_add(state->level, state->slope);
}

/* Stores the lanes of the head (part 0) or of the whole series (part 1). */
TS_INLINE void store_part(float *out, int part, v8 sums) {
    float lanes[PROBLEMS];
    v8_store(lanes, sums);
    memcpy(out + part * FITTED_FORMS, lanes + part * FITTED_FORMS, FITTED_FORMS * sizeof *out);
}

TS_INLINE int is_gap_row(const form_problems *problems, i64 t) {
    return isnan(problems->z[t * PROBLEMS + PROBLEMS - 1]);
}

/* Does what `sum_squares` does, for a season that adds or that multiplies. */
TS_INLINE void sum_squares_as(const form_problems *problems, const form_points *points,
                              float squares[][PROBLEMS], const int multiplies) {
    form_state states[TRIED_AT_ONCE];
    v8 sums[TRIED_AT_ONCE];
    TS_UNROLLED_FOR (int c = 0; c < TRIED_AT_ONCE; c++) {
        states[c] = state_at(points + c);
        sums[c] = v8_set(0);
    }
    for (i64 i = 0; i < problems->season * TRIED_AT_ONCE; i++)
        v8_store(problems->slots + i * PROBLEMS,
                 v8_load(problems->first_slots + i / TRIED_AT_ONCE * PROBLEMS));
    i64 t = 0;
    i64 slot = 0;
    for (int part = 0; part < 2; part++) {
        for (const i64 end = part ? problems->length : problems->head_length; t < end; t++) {
            float *slots = problems->slots + slot * TRIED_AT_ONCE * PROBLEMS;
            slot = next_slot(slot, problems->season);
            if (is_gap_row(problems, t)) {
                TS_UNROLLED_FOR (int c = 0; c < TRIED_AT_ONCE; c++) pass_gap(states + c);
                continue;
            }
            const v8 y = v8_load(problems->z + t * PROBLEMS);
            TS_UNROLLED_FOR (int c = 0; c < TRIED_AT_ONCE; c++) {
                const v8 error = read_row(states + c, y, slots + c * PROBLEMS, multiplies).error;
                sums[c] = v8_fma(error, error, sums[c]);
            }
        }
        TS_UNROLLED_FOR (int c = 0; c < TRIED_AT_ONCE; c++) store_part(squares[c], part, sums[c]);
    }
}

/* Writes the squared one-step errors of TRIED_AT_ONCE points, (TRIED_AT_ONCE, PROBLEMS). */
static void sum_squares(const form_problems *problems, const form_points *points,
                        float squares[][PROBLEMS]) {
    if (problems->multiplies) sum_squares_as(problems, points, squares, 1);
    else sum_squares_as(problems, points, squares, 0);
}

/* The normal equations of Gauss and Newton, as an upper triangle: the products of the forecasts'
 * derivatives by each parameter and, last, of their errors. */
typedef struct {
    float products[SEARCHED + 1][SEARCHED + 1][PROBLEMS];
} form_equations;

/* The derivatives of the level and of the slope by each parameter. */
typedef struct {
    v8 level[SEARCHED], slope[SEARCHED];
} form_derivatives;

/* Moves the derivatives on as `read_row` moved the state, whose slope had been `old_slope`. Writes
 * those of the row's forecast. `slots` holds those of its effect, (SEARCHED, PROBLEMS). */
TS_INLINE void differentiate_row(const form_points *point, const form_state *state, v8 old_slope,
                                 const form_row *row, form_derivatives *by, float *slots,
                                 const int multiplies, v8 *forecasts) {
    TS_UNROLLED_FOR (int i = 0; i < SEARCHED; i++) {
        v8 slope = v8_fma(state->phi, by->slope[i], i == TS_PHI ? old_slope : v8_set(NEGLIGIBLE));
        const v8 base = v8_add(by->level[i], slope);
        v8 effect = v8_load(slots + i * PROBLEMS);
        forecasts[i] = multiplies ? v8_fma(row->base, effect, v8_mul(row->effect, base))
                                  : v8_add(base, effect);
        /* These three are minus the derivatives of the surprise, the pull and the move. */
        const v8 surprise =
            multiplies ? v8_fma(row->surprise_by_effect, effect, base) : forecasts[i];
        const v8 pull = multiplies ? v8_fma(row->pull_by_base, base, effect) : forecasts[i];
        v8 move = v8_mul(state->alpha, surprise);
        effect = v8_fnma(state->gamma, pull, effect);
        if (i == TS_ALPHA) {
            move = v8_sub(move, row->surprise);
            slope = v8_fma(v8_load(point->at[TS_BETA]), row->move, slope);
            effect = v8_fnma(v8_load(point->at[TS_GAMMA]), row->pull, effect);
        }
        if (i == TS_BETA) slope = v8_fma(state->alpha, row->move, slope);
        if (i == TS_GAMMA) effect = v8_fma(v8_sub(v8_set(1), state->alpha), row->pull, effect);
        by->level[i] = v8_sub(base, move);
        by->slope[i] = v8_fnma(state->beta, move, slope);
        v8_store(slots + i * PROBLEMS, effect);
    }
}

/* Moves the derivatives on as `pass_gap` is about to move the state. */
TS_INLINE void differentiate_gap(const form_state *state, form_derivatives *by) {
    TS_UNROLLED_FOR (int i = 0; i < SEARCHED; i++) {
        by->slope[i] =
            v8_fma(state->phi, by->slope[i], i == TS_PHI ? state->slope : v8_set(NEGLIGIBLE));
        by->level[i] = v8_add(by->level[i], by->slope[i]);
    }
}

/* Does what `write_equations` does, for a season that adds or that multiplies. */
TS_INLINE void write_equations_as(const form_problems *problems, const form_points *point,
                                  form_equations *out, const int multiplies) {
    enum { SLOT_SIZE = (1 + SEARCHED) * PROBLEMS };
    form_state state = state_at(point);
    form_derivatives by;
    v8 sums[SEARCHED + 1][SEARCHED + 1];
    memset(&by, 0, sizeof by);
    memset(sums, 0, sizeof sums);
    by.level[TS_LEVEL] = v8_set(1);
    by.slope[TS_SLOPE] = v8_set(1);
    memset(problems->slots, 0, (size_t)problems->season * SLOT_SIZE * sizeof(float));
    for (i64 slot = 0; slot < problems->season; slot++)
        v8_store(problems->slots + slot * SLOT_SIZE,
                 v8_load(problems->first_slots + slot * PROBLEMS));
    i64 t = 0;
    i64 slot = 0;
    for (int part = 0; part < 2; part++) {
        for (const i64 end = part ? problems->length : problems->head_length; t < end; t++) {
            float *slots = problems->slots + slot * SLOT_SIZE;
            slot = next_slot(slot, problems->season);
            if (is_gap_row(problems, t)) {
                differentiate_gap(&state, &by);
                pass_gap(&state);
                continue;
            }
            const v8 old_slope = state.slope;
            const form_row row =
                read_row(&state, v8_load(problems->z + t * PROBLEMS), slots, multiplies);
            v8 terms[SEARCHED + 1];
            differentiate_row(point, &state, old_slope, &row, &by, slots + PROBLEMS, multiplies,
                              terms);
            terms[SEARCHED] = row.error;
            TS_UNROLLED_FOR (int i = 0; i <= SEARCHED; i++)
                TS_UNROLLED_FOR (int j = i; j <= SEARCHED; j++)
                    sums[i][j] = v8_fma(terms[i], terms[j], sums[i][j]);
        }
        TS_UNROLLED_FOR (int i = 0; i <= SEARCHED; i++)
            TS_UNROLLED_FOR (int j = i; j <= SEARCHED; j++)
                store_part(out->products[i][j], part, sums[i][j]);
    }
}

/* Writes the normal equations at one point. */
static void write_equations(const form_problems *problems, const form_points *point,
                            form_equations *out) {
    if (problems->multiplies) write_equations_as(problems, point, out, 1);
    else write_equations_as(problems, point, out, 0);
}
