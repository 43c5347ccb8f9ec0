/* The net's forecasts: the knots of the distribution of some steps after each origin. */
#pragma once
#include "quantile_net.h"

#include "examples.c"
#include "integer_net.c"
#include "layers.c"
#include "training.c"

/* An example that waits in a block: its frame, the least that a knot may be, and where they go. */
typedef struct {
    example_frame frame;
    double lowest;
    double *knots;
} waiting_example;

/* Writes an example's knots in ascending order, in the series' own units. */
static void write_knots(const float *example, const float *outputs,
                        const waiting_example *waiting) {
    const example_frame frame = waiting->frame;
    const double middle = gated_middle(example, outputs);
    const double spread = exp(log_spread_of(outputs));
    const double lowest = waiting->lowest;
    double *knots = waiting->knots;
    for (int i = 0; i < TS_KNOTS; i++) {
        const double move = middle + spread * (KNOT_STARTS[i] + outputs[TS_BASES + i]);
        knots[i] = clamp((frame.anchor + move * frame.unit) * frame.scale, lowest, 1e305);
    }
    for (int i = 1; i < TS_KNOTS; i++)
        for (int j = i; j > 0 && knots[j - 1] > knots[j]; j--) {
            const double lesser = knots[j];
            knots[j] = knots[j - 1];
            knots[j - 1] = lesser;
        }
}

/* Sends the first `count` examples through the net, in integers unless `whole` is NULL, and writes
 * their knots. */
static void answer_block(const ts_quantile_net *net, const integer_net *whole, const net_pass *pass,
                         const waiting_example *waiting, i64 count) {
    if (whole) pass_forward_in_integers(net, whole, pass, round_up(count, TILE));
    else pass_forward(net, pass, round_up(count, TILE));
    for (i64 r = 0; r < count; r++)
        write_knots(pass->examples + r * TS_EXAMPLE, pass->outputs + r * TS_OUTPUTS, waiting + r);
}

/* Writes the knots, (origins, step_count, TS_KNOTS), of the `steps`, (origins, step_count). They
 * are 0 for a step of 0, which is skipped, and else NaN from an origin with no value before it. */
static int net_quantiles(const ts_quantile_net *net, const ts_net_origins *origins,
                         const i64 *steps, i64 step_count, int in_integers, double *knots,
                         const ts_stop *stop) {
    ts_arena arena = {0};
    net_context past = take_net_context(origins, &arena);
    const net_pass pass = take_net_pass(net, &arena);
    const integer_net rounded = in_integers ? take_integer_net(net, &arena) : (integer_net){0};
    const integer_net *whole = in_integers ? &rounded : NULL;
    waiting_example waiting[BLOCK];
    i64 count = 0;
    for (i64 o = 0; o < origins->count && !arena.failed; o++) {
        const int has_past = read_context(&past, origins, o);
        for (i64 i = o * step_count; i < (o + 1) * step_count; i++) {
            if (!has_past || !steps[i]) {
                for (int k = 0; k < TS_KNOTS; k++) knots[i * TS_KNOTS + k] = steps[i] ? NAN : 0;
                continue;
            }
            waiting_example *example = waiting + count;
            example->frame =
                write_example(&past, origins, o, steps[i], pass.examples + count * TS_EXAMPLE);
            if (past.high == past.low) example->frame.unit = 0;
            example->lowest = past.is_positive ? 0 : -1e305;
            example->knots = knots + i * TS_KNOTS;
            if (++count < BLOCK) continue;
            if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
            answer_block(net, whole, &pass, waiting, count);
            count = 0;
        }
    }
    if (count) answer_block(net, whole, &pass, waiting, count);
    return arena_release(&arena, TS_OK);
}
