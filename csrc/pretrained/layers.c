/* The net's layers in float32: a leaky rectifier, `depth` more that add to their input, and a
 * linear one. Nothing is fused and every sum has one order, so all instruction sets give the same
 * bits. */
#pragma once
#include "quantile_net.h"

#include "../base/simd.h"

/* Examples go through the net a BLOCK at a time, and through a product a TILE at a time. */
enum { TILE = 4, BLOCK = 64 };
static const double WIDEST_LOG_SPREAD = 5;
#define LEAK 0.0625f /* the slope below zero, without which many units die in training */

/* The knots, in spreads from the middle, before the net moves them. */
static const double KNOT_STARTS[TS_KNOTS] = {-3.0, -2.4, -1.9, -1.4, -0.85, -0.5, -0.25, 0,
                                             0.25, 0.5,  0.85, 1.4,  1.9,   2.4,  3.0};

/* Adds a b to `out`, (rows, columns). b is (inner, columns), and a[i][k] lies at i across + k
 * along. `rows` is a multiple of TILE, and `columns` of 2 VF. */
static void add_product(float *out, const float *a, i64 across, i64 along, const float *b, i64 rows,
                        i64 inner, i64 columns) {
    for (i64 j = 0; j < columns; j += 2 * VF)
        for (i64 i = 0; i < rows; i += TILE) {
            vf sums[TILE][2];
            TS_UNROLLED_FOR (int r = 0; r < 2 * TILE; r++)
                sums[r / 2][r % 2] = vf_load(out + (i + r / 2) * columns + j + r % 2 * VF);
            for (i64 k = 0; k < inner; k++) {
                const vf left = vf_load(b + k * columns + j);
                const vf right = vf_load(b + k * columns + j + VF);
                TS_UNROLLED_FOR (int r = 0; r < TILE; r++) {
                    const vf factor = vf_set(a[(i + r) * across + k * along]);
                    sums[r][0] = vf_add(sums[r][0], vf_mul(factor, left));
                    sums[r][1] = vf_add(sums[r][1], vf_mul(factor, right));
                }
            }
            TS_UNROLLED_FOR (int r = 0; r < 2 * TILE; r++)
                vf_store(out + (i + r / 2) * columns + j + r % 2 * VF, sums[r / 2][r % 2]);
        }
}

/* A layer's weights, (inputs + 1, outputs) with the biases last, begin at `at`. */
typedef struct {
    i64 inputs, outputs, at;
} net_layer;

/* Describes a layer, from 0 to depth + 1. */
TS_INLINE net_layer layer_of(const ts_quantile_net *net, i64 number) {
    const i64 hidden = net->hidden;
    if (number == 0) return (net_layer){TS_INPUTS, hidden, 0};
    const i64 at = (TS_INPUTS + 1 + (number - 1) * (hidden + 1)) * hidden;
    return (net_layer){hidden, number > net->depth ? TS_OUTPUTS : hidden, at};
}

/* The number of weights in all the layers. */
TS_INLINE i64 net_size(const ts_quantile_net *net) {
    return layer_of(net, net->depth + 1).at + (net->hidden + 1) * TS_OUTPUTS;
}

/* One block of examples on its way through the net.
 *
 * examples: (BLOCK, TS_EXAMPLE). outputs: (BLOCK, TS_OUTPUTS).
 * sums, states: (depth + 1, BLOCK, hidden), each hidden layer's sums and what it passes on. */
typedef struct {
    float *examples, *sums, *states, *outputs;
} net_pass;

static net_pass take_net_pass(const ts_quantile_net *net, ts_arena *arena) {
    const i64 size = (net->depth + 1) * BLOCK * net->hidden;
    net_pass pass;
    pass.examples = TAKE_ZEROS(arena, float, BLOCK * TS_EXAMPLE);
    pass.sums = TAKE(arena, float, size);
    pass.states = TAKE(arena, float, size);
    pass.outputs = TAKE(arena, float, BLOCK * TS_OUTPUTS);
    return pass;
}

/* Where one layer of a pass reads its inputs, (BLOCK, input_pitch), and writes its sums. */
typedef struct {
    const float *inputs;
    i64 input_pitch;
    float *sums;
} layer_arrays;

TS_INLINE layer_arrays arrays_of_layer(const ts_quantile_net *net, const net_pass *pass,
                                       i64 number) {
    const i64 size = BLOCK * net->hidden;
    float *sums = number <= net->depth ? pass->sums + number * size : pass->outputs;
    if (number == 0) return (layer_arrays){pass->examples, TS_EXAMPLE, sums};
    return (layer_arrays){pass->states + (number - 1) * size, net->hidden, sums};
}

/* Writes a hidden layer's states from its sums, for the first `rows` examples. */
static void activate_layer(const ts_quantile_net *net, const net_pass *pass, i64 number, i64 rows) {
    const layer_arrays arrays = arrays_of_layer(net, pass, number);
    const i64 count = rows * net->hidden;
    float *states = pass->states + number * BLOCK * net->hidden;
    for (i64 i = 0; i < count; i += VF) {
        const vf sum = vf_load(arrays.sums + i);
        const vf rectified = vf_sub(sum, vf_mul(vf_set(1 - LEAK), vf_min(sum, vf_set(0))));
        vf_store(states + i, number ? vf_add(rectified, vf_load(arrays.inputs + i)) : rectified);
    }
}

/* Writes the outputs of the first `rows` examples, which is a multiple of TILE. */
static void pass_forward(const ts_quantile_net *net, const net_pass *pass, i64 rows) {
    for (i64 number = 0; number <= net->depth + 1; number++) {
        const net_layer layer = layer_of(net, number);
        const layer_arrays arrays = arrays_of_layer(net, pass, number);
        const float *weights = net->weights + layer.at;
        for (i64 r = 0; r < rows; r++)
            memcpy(arrays.sums + r * layer.outputs, weights + layer.inputs * layer.outputs,
                   (size_t)layer.outputs * sizeof(float));
        add_product(arrays.sums, arrays.inputs, arrays.input_pitch, 1, weights, rows, layer.inputs,
                    layer.outputs);
        if (number <= net->depth) activate_layer(net, pass, number, rows);
    }
}

/* The middle of an example's distribution: the sum of its moves, each times its gate. */
TS_INLINE double gated_middle(const float *example, const float *outputs) {
    double middle = 0;
    for (int i = 0; i < TS_BASES; i++) middle += (double)outputs[i] * example[TS_INPUTS + i];
    return middle;
}

/* The logarithm of an example's spread, which stays within WIDEST_LOG_SPREAD of 0. */
TS_INLINE double log_spread_of(const float *outputs) {
    const double unbounded = outputs[TS_OUTPUTS - 1] / WIDEST_LOG_SPREAD;
    return WIDEST_LOG_SPREAD * unbounded / sqrt(1 + unbounded * unbounded);
}
