/* The recurrence filter: lower bounds at a cost that does not depend on the dimension.
 *
 * With equal weights, the sum from t + delay to s + delay is the sum from t to s, plus one term
 * and less one. A chain follows every diagonal s - t through the queries t, t + delay, ...
 *
 * The term that leaves is computed just as it was on entering, so only the two roundings of the
 * running sum remain at each step. Each is below u = 2^-24 times the largest sum, which is at most
 * 4 times the largest norm of a window. Chains are cut short to keep their total small.
 */

enum { CHAIN_BLOCK = 16 };

typedef struct {
    i64 delay, longest; /* the most queries in a chain */
    double step_error;
    i64 pitch;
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

/* Short chains waste their run-up; long ones drag along diagonals that have left the library. */
static i64 chain_length(const ts_library *library, i64 delay) {
    const double best =
        sqrt((double)library->terms * (double)(library->end - library->first) / (double)delay);
    return round_up(min_i64((i64)best + 1, 4096), CHAIN_BLOCK);
}

static i64 recurrence_margin(const ts_library *library, i64 delay) {
    return (chain_length(library, delay) + 2 * library->terms) * delay + GROUP * WIDEST_VECTOR;
}

static void recurrence_build(recurrence_filter *filter, const sketch *copy,
                             const ts_library *library) {
    const i64 delay = recurrence_delay(library), span = (library->terms + 1) * delay;
    double largest = 0;
    for (i64 start = 0; start < min_i64(delay, library->length); start++) {
        double norm = 0;
        for (i64 t = start; t < library->length; t += delay) {
            const double enters = *sketch_at(copy, t),
                         leaves = t >= span ? *sketch_at(copy, t - span) : 0;
            norm += library->manhattan ? fabs(enters) - fabs(leaves)
                                       : enters * enters - leaves * leaves;
            largest = max_f64(norm, largest);
        }
    }
    filter->delay = delay;
    filter->longest = chain_length(library, delay);
    filter->step_error = 8.1 * 0x1p-24 * largest;
    filter->pitch = staggered((library->end - library->first + filter->longest * delay) / GROUP +
                              3 * WIDEST_VECTOR);
}

typedef struct {
    const float *enters, *leaves; /* the candidates' terms; `leaves` is NULL during the run-up */
    float query_enters, query_leaves;
} chain_step;

TS_INLINE void chain_block(const chain_step *steps, i64 count, i64 pitch, float *sums, i64 groups,
                        float *bounds, i64 bounds_pitch, const int full, const int manhattan) {
    for (i64 g = 0; g < groups; g += VF) {
        vf sum[GROUP];
        TS_UNROLLED_FOR (int m = 0; m < GROUP; m++) sum[m] = vf_load(sums + GROUP * g + m * VF);
        for (i64 i = 0; i < count; i++) {
            const float *enters = steps[i].enters + g;
            const vf query_enters = vf_set(steps[i].query_enters),
                     query_leaves = vf_set(steps[i].query_leaves);
            vf lowest = vf_set(INFINITY);
            TS_UNROLLED_FOR (int m = 0; m < GROUP; m++) {
                const vf in = vf_sub(query_enters, vf_load(enters + m * pitch));
                sum[m] = manhattan ? vf_add(sum[m], vf_abs(in)) : vf_fma(in, in, sum[m]);
                if (!full) continue;
                const vf out = vf_sub(query_leaves, vf_load(steps[i].leaves + g + m * pitch));
                sum[m] = manhattan ? vf_sub(sum[m], vf_abs(out)) : vf_fnma(out, out, sum[m]);
                lowest = m ? vf_min(sum[m], lowest) : sum[m];
            }
            if (full) vf_store(bounds + i * bounds_pitch + g, lowest);
        }
        TS_UNROLLED_FOR (int m = 0; m < GROUP; m++) vf_store(sums + GROUP * g + m * VF, sum[m]);
    }
}

/* A chain on its way: step 0 answers query `place`, and the steps before it are the run-up. */
typedef struct {
    const recurrence_filter *filter;
    const sketch *copy;
    const ts_library *library;
    i64 place, origin, groups; /* at step 0, `groups` groups start at `origin` */
    float *sums, *bounds;
} chain;

static void chain_advance(const chain *run, i64 first_step, i64 count) {
    const i64 delay = run->filter->delay, span = run->library->terms * delay;
    const i64 pitch = run->copy->pitch, bounds_pitch = run->filter->pitch;
    const int full = first_step >= 0, manhattan = run->library->manhattan;
    chain_step steps[CHAIN_BLOCK];
    for (i64 i = 0; i < count; i++) {
        const i64 moved = (first_step + i) * delay;
        steps[i].enters = sketch_at(run->copy, run->origin + moved);
        steps[i].query_enters = *sketch_at(run->copy, run->place + moved);
        steps[i].leaves = full ? sketch_at(run->copy, run->origin + moved - span) : NULL;
        steps[i].query_leaves = full ? *sketch_at(run->copy, run->place + moved - span) : 0;
    }
    if (full && manhattan)
        chain_block(steps, count, pitch, run->sums, run->groups, run->bounds, bounds_pitch, 1, 1);
    else if (full)
        chain_block(steps, count, pitch, run->sums, run->groups, run->bounds, bounds_pitch, 1, 0);
    else if (manhattan) chain_block(steps, count, pitch, run->sums, run->groups, NULL, 0, 0, 1);
    else chain_block(steps, count, pitch, run->sums, run->groups, NULL, 0, 0, 0);
}

/* Readies a chain of `count` queries from `place`, the first of which looks no further than `end`.
 */
static void chain_start(chain *run, i64 place, i64 count, i64 end) {
    const ts_library *library = run->library;
    run->place = place;
    run->origin = library->first - (count - 1) * run->filter->delay;
    run->groups =
        round_up(max_i64(min_i64(end, library->end) - run->origin + GROUP - 1, 0) / GROUP, VF);
    memset(run->sums, 0, (size_t)(GROUP * run->groups) * sizeof(float));
    for (i64 step = -library->terms; step < 0; step += CHAIN_BLOCK)
        chain_advance(run, step, min_i64(CHAIN_BLOCK, -step));
}

/* The bounds of `step`, once its block has been advanced through. */
static bound_row chain_row(const chain *run, i64 step) {
    const double error = (double)(step + run->library->terms + 4) * run->filter->step_error;
    const bound_row row = {run->bounds + step % CHAIN_BLOCK * run->filter->pitch,
                           run->origin + step * run->filter->delay, -error, run->copy->gain,
                           1.25 * error};
    return row;
}
