/* The recurrence filter: lower bounds at a cost that does not depend on the dimension.
 *
 * With equal weights, the sum from t + delay to s + delay is the sum from t to s, plus one term
 * and less one. A chain follows every diagonal s - t through the queries t, t + delay, ...
 *
 * For squares, in^2 - out^2 = (in - out) (in + out) is a single multiply-add. Values are rounded to
 * a grid on which both factors are exact, so a term leaves just as it entered, and at most two
 * roundings remain at each step. Each is below u = 2^-24 times the largest sum, which is at most 4
 * times the largest norm of a window. The grid costs less than terms + 8 further steps would.
 * Chains are cut short to keep their total small.
 *
 * Each lane follows its own stretch of the library, so that every load is aligned.
 */
#pragma once
#include "neighbors_sketch.c"

enum { CHAIN_BLOCK = 16 };

typedef struct {
    i64 delay, longest; /* the most queries in a chain */
    double step_error;
    i64 pitch;
    int tilts; /* whether it pays to note which half of a group needs measuring */
    float *values;
} recurrence_filter;

/* The delay if the terms are equally weighted, evenly spaced lags of one series, or else 0. */
static i64 recurrence_delay(const ts_library *library) {
    if (library->columns != 1 || library->terms < 2) return 0;
    const i64 delay = -library->offsets[1];
    for (i64 j = 0; j < library->terms; j++)
        if (library->offsets[j] != -j * delay || library->weights[j] != library->weights[0])
            return 0;
    return max_i64(delay, 0);
}

/* The most queries in a chain. Short chains waste their run-up; long ones drag along diagonals that
 * have left the library. */
static i64 chain_length(const ts_library *library, i64 delay) {
    const double best =
        sqrt((double)library->terms * (double)(library->end - library->first) / (double)delay);
    return round_up(min_i64((i64)best + 1, 4096), CHAIN_BLOCK);
}

/* Rounds the series to the grid, and works out the error that one step can add. */
static void recurrence_build(recurrence_filter *filter, const sketch *copy,
                             const ts_library *library, i64 k, ts_arena *arena) {
    const i64 delay = recurrence_delay(library);
    const i64 span = (library->terms + 1) * delay;
    float *values = filter->values = TAKE(arena, float, library->length);
    if (arena->failed) return;
    double highest = 1e-30;
    double largest = 0;
    for (i64 t = 0; t < library->length; t++) {
        values[t] = sketch_value(copy, library->values[t], copy->centres[0]);
        highest = max_f64(fabs(values[t]), highest);
    }
    const float rounder = (float)ldexp(3, ilogb(highest) + 1);
    for (i64 t = 0; t < library->length; t++) values[t] = (float)(values[t] + rounder) - rounder;
    for (i64 start = 0; start < min_i64(delay, library->length); start++) {
        double norm = 0;
        for (i64 t = start; t < library->length; t += delay) {
            const double enters = values[t];
            const double leaves = t >= span ? values[t - span] : 0;
            norm += library->manhattan ? fabs(enters) - fabs(leaves)
                                       : enters * enters - leaves * leaves;
            largest = max_f64(norm, largest);
        }
    }
    filter->delay = delay;
    filter->tilts = GROUP_VECTORS > 1 && 50 * k * library->terms > library->end - library->first;
    filter->longest = chain_length(library, delay);
    filter->step_error = 8.1 * 0x1p-24 * largest;
    filter->pitch = staggered((library->end - library->first + filter->longest * delay) / GROUP +
                              3 * WIDEST_VECTOR);
}

/* A chain on its way: step 0 answers query `place`, and the steps before it are the run-up. At
 * step 0, lane l has `groups` groups from origin + l * GROUP * groups. */
typedef struct {
    const recurrence_filter *filter;
    const sketch *copy;
    const ts_library *library;
    i64 place, origin, groups;
    float *pairs; /* by position in a lane, from `chain_lead` before the library: two vectors */
    float *sums, *bounds, *tilts;
} chain;

/* How many positions before the library a chain may read. */
static i64 chain_lead(const chain *run) {
    return (run->filter->longest + run->library->terms) * run->filter->delay;
}

/* Takes the memory of a chain, which writes to `bounds`, of shape (CHAIN_BLOCK, pitch). */
static chain chain_take(const recurrence_filter *filter, const sketch *copy,
                        const ts_library *library, float *bounds, ts_arena *arena) {
    chain run = {filter, copy, library, 0, 0, 0, NULL, NULL, bounds, NULL};
    if (filter->tilts) run.tilts = TAKE(arena, float, CHAIN_BLOCK * filter->pitch);
    run.pairs = TAKE(arena, float, 2 * (GROUP * filter->pitch + VF * chain_lead(&run)));
    run.sums = TAKE(arena, float, GROUP * filter->pitch);
    return run;
}

/* The values that enter and leave at a position, or for squares their difference and sum. */
TS_INLINE void read_pair(const chain *run, i64 position, float *first, float *second) {
    const uint64_t length = (uint64_t)run->library->length;
    const i64 earlier = position - run->library->terms * run->filter->delay;
    const float enters = (uint64_t)position < length ? run->filter->values[position] : 0;
    const float leaves = (uint64_t)earlier < length ? run->filter->values[earlier] : 0;
    *first = run->library->manhattan ? enters : enters - leaves;
    *second = run->library->manhattan ? leaves : enters + leaves;
}

typedef struct {
    float first[CHAIN_BLOCK], second[CHAIN_BLOCK];
    const float *pairs;
    i64 count;
} chain_steps;

/* Takes each lane's sum one step on. In the run-up, when it is not yet `full`, no term leaves. */
TS_INLINE vf chain_sum(vf sum, vf first, vf second, const int full, const int manhattan) {
    if (manhattan && full) return vf_sub(vf_add(sum, vf_abs(first)), vf_abs(second));
    if (manhattan) return vf_add(sum, vf_abs(first));
    if (full) return vf_fma(first, second, sum);
    const vf enters = vf_mul(vf_add(first, second), vf_set(0.5f));
    return vf_fma(enters, enters, sum);
}

/* Takes every group through the steps, and once the sums are `full` writes a row of bounds for each
 * step. */
TS_INLINE void chain_block(const chain *run, const chain_steps *steps, const int full,
                           const int manhattan) {
    const i64 stride = 2 * VF * run->filter->delay, pitch = run->filter->pitch;
    const i64 groups = run->groups;
    const i64 count = steps->count;
    float *bounds = run->bounds;
    float *tilts = run->tilts;
    for (i64 g = 0; g < groups; g++) {
        float *sums = run->sums + g * GROUP * VF;
        const float *pairs = steps->pairs + g * GROUP * 2 * VF;
        vf sum[GROUP];
        TS_UNROLLED_FOR (int m = 0; m < GROUP; m++) sum[m] = vf_load(sums + m * VF);
        for (i64 i = 0, at = g * VF; i < count; i++, pairs += stride, at += pitch) {
            const vf first = vf_set(steps->first[i]);
            const vf second = vf_set(steps->second[i]);
            TS_UNROLLED_FOR (int m = 0; m < GROUP; m++)
                sum[m] =
                    chain_sum(sum[m], vf_sub(first, vf_load(pairs + 2 * m * VF)),
                              vf_sub(second, vf_load(pairs + (2 * m + 1) * VF)), full, manhattan);
            if (!full) continue;
            const vf early = vf_min(vf_min(sum[0], sum[1]), vf_min(sum[2], sum[3]));
            const vf late = vf_min(vf_min(sum[4], sum[5]), vf_min(sum[6], sum[7]));
            vf_store(bounds + at, vf_min(early, late));
            if (tilts) vf_store(tilts + at, vf_sub(early, late));
        }
        TS_UNROLLED_FOR (int m = 0; m < GROUP; m++) vf_store(sums + m * VF, sum[m]);
    }
}

/* Takes the chain through `count` steps, of at most CHAIN_BLOCK, from `first_step`. */
static void chain_advance(const chain *run, i64 first_step, i64 count) {
    const i64 delay = run->filter->delay;
    const i64 start = run->library->first - chain_lead(run);
    const int full = first_step >= 0;
    const int manhattan = run->library->manhattan;
    chain_steps steps;
    steps.pairs = run->pairs + 2 * VF * (run->origin + first_step * delay - start);
    steps.count = count;
    for (i64 i = 0; i < count; i++)
        read_pair(run, run->place + (first_step + i) * delay, steps.first + i, steps.second + i);
    if (full && manhattan) chain_block(run, &steps, 1, 1);
    else if (full) chain_block(run, &steps, 1, 0);
    else if (manhattan) chain_block(run, &steps, 0, 1);
    else chain_block(run, &steps, 0, 0);
}

/* Readies a chain of `count` queries from `place`, the first of which looks no further than `end`.
 * The pairs are kept for the next chain, unless that needs far fewer groups, or more. */
static void chain_start(chain *run, i64 place, i64 count, i64 end) {
    const ts_library *library = run->library;
    const i64 lead = chain_lead(run);
    const i64 dragged = run->filter->longest * run->filter->delay;
    const i64 span = max_i64(min_i64(end, library->end) - library->first, 0) + dragged;
    const i64 groups = span / (GROUP * VF) + 1;
    if (groups > run->groups || groups + groups / 8 < run->groups) {
        run->groups = groups;
        for (i64 i = 0; i < GROUP * groups + lead; i++)
            for (int lane = 0; lane < VF; lane++)
                read_pair(run, library->first - lead + lane * GROUP * groups + i,
                          run->pairs + 2 * VF * i + lane, run->pairs + 2 * VF * i + VF + lane);
    }
    run->place = place;
    run->origin = library->first - (count - 1) * run->filter->delay;
    memset(run->sums, 0, (size_t)(GROUP * VF * run->groups) * sizeof(float));
    for (i64 step = -library->terms; step < 0; step += CHAIN_BLOCK)
        chain_advance(run, step, min_i64(CHAIN_BLOCK, -step));
}

/* The bounds of `step`, once its block has been advanced through. */
static bound_row chain_row(const chain *run, i64 step) {
    const double error = (double)(step + 2 * run->library->terms + 12) * run->filter->step_error;
    const i64 at = step % CHAIN_BLOCK * run->filter->pitch;
    const bound_row row = {run->bounds + at,
                           run->tilts ? run->tilts + at : NULL,
                           run->origin + step * run->filter->delay,
                           run->groups,
                           -error,
                           run->copy->gain,
                           1.25 * error};
    return row;
}
