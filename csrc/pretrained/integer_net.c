/* The net's forward pass in 16-bit integers, which is about twice as fast as in floats.
 *
 * Each example's inputs to a layer, and each output's weights, are scaled and rounded to whole
 * numbers. Their sums of products are exact, so all instruction sets give the same bits. The
 * rounding moves a knot by about a thousandth of the example's unit.
 */
#pragma once
#include "quantile_net.h"

#include "../base/pairs.h"
#include "layers.c"

/* An input's size, times the sum of the sizes of an output's weights, stays below 2^31. */
static const float LARGEST_WHOLE_INPUT = 8191;
static const float LARGEST_WHOLE_WEIGHT = 32767;
static const float LARGEST_WHOLE_WEIGHT_SUM = 262144;
enum { WHOLE_STRIP = 2 * VF }; /* the outputs that are summed at once */

/* weights: each layer at its own place, as (outputs / WHOLE_STRIP, inputs / 2, WHOLE_STRIP, 2).
 * weight_units: (layers, widest), what 1 stands for in each output's weights.
 * inputs, input_units: (BLOCK, widest) and (BLOCK), for the layer at hand. */
typedef struct {
    int16_t *weights, *inputs;
    float *weight_units, *input_units;
    i64 widest;
} integer_net;

/* Rounds a number whose size is below 2^15, by adding one that leaves no room for a fraction. */
TS_INLINE int16_t rounded_to_whole(float value) {
    const float sum = value + 0x1.8p23f;
    uint32_t bits;
    memcpy(&bits, &sum, sizeof bits);
    return (int16_t)(bits & 0xffff);
}

/* Rounds WHOLE_STRIP columns of a matrix, (inputs, pitch), and writes their units. */
static void round_strip(const float *weights, i64 inputs, i64 pitch, int16_t *out, float *units) {
    float largest[WHOLE_STRIP] = {0};
    float sizes[WHOLE_STRIP] = {0};
    float scales[WHOLE_STRIP];
    for (i64 k = 0; k < inputs; k++)
        for (int j = 0; j < WHOLE_STRIP; j += VF) {
            const vf size = vf_abs(vf_load(weights + k * pitch + j));
            vf_store(largest + j, vf_max(size, vf_load(largest + j)));
            vf_store(sizes + j, vf_add(size, vf_load(sizes + j)));
        }
    for (int j = 0; j < WHOLE_STRIP; j++) {
        /* Rounding can add half to each weight. */
        const float by_sum = sizes[j] / (LARGEST_WHOLE_WEIGHT_SUM - (float)inputs);
        const float by_largest = largest[j] / LARGEST_WHOLE_WEIGHT;
        units[j] = (by_largest > by_sum ? by_largest : by_sum) + 1e-30f;
        scales[j] = 1 / units[j];
    }
    for (i64 k = 0; k < inputs; k += 2)
        for (int j = 0; j < WHOLE_STRIP; j++) {
            out[k * WHOLE_STRIP + 2 * j] = rounded_to_whole(weights[k * pitch + j] * scales[j]);
            out[k * WHOLE_STRIP + 2 * j + 1] =
                rounded_to_whole(weights[(k + 1) * pitch + j] * scales[j]);
        }
}

/* Takes room for a pass in integers, and rounds the net's weights. */
static integer_net take_integer_net(const ts_quantile_net *net, ts_arena *arena) {
    integer_net whole = {.widest = max_i64(net->hidden, TS_INPUTS)};
    whole.weights = TAKE(arena, int16_t, net_size(net));
    whole.weight_units = TAKE(arena, float, (net->depth + 2) * whole.widest);
    whole.inputs = TAKE(arena, int16_t, BLOCK * whole.widest);
    whole.input_units = TAKE(arena, float, BLOCK);
    for (i64 number = 0; number <= net->depth + 1 && !arena->failed; number++) {
        const net_layer layer = layer_of(net, number);
        for (i64 j = 0; j < layer.outputs; j += WHOLE_STRIP)
            round_strip(net->weights + layer.at + j, layer.inputs, layer.outputs,
                        whole.weights + layer.at + j * layer.inputs,
                        whole.weight_units + number * whole.widest + j);
    }
    return whole;
}

/* Rounds one example's inputs, (count), and returns their unit. */
TS_INLINE float round_inputs(const float *__restrict inputs, i64 count, int16_t *__restrict out) {
    vf sizes = vf_set(1e-20f);
    for (i64 k = 0; k < count; k += 2 * VF)
        sizes =
            vf_max(vf_max(vf_abs(vf_load(inputs + k)), vf_abs(vf_load(inputs + k + VF))), sizes);
    float lanes[VF];
    vf_store(lanes, sizes);
    float largest = lanes[0];
    for (int lane = 1; lane < VF; lane++) largest = lanes[lane] > largest ? lanes[lane] : largest;
    const float scale = LARGEST_WHOLE_INPUT / largest;
    for (i64 k = 0; k < count; k++) out[k] = rounded_to_whole(inputs[k] * scale);
    return largest / LARGEST_WHOLE_INPUT;
}

/* Writes the sums of products of TILE examples, (TILE, count), with one strip of weights, as
 * (TILE, WHOLE_STRIP). */
TS_NOT_INLINE void multiply_whole_tile(const int16_t *inputs, const int16_t *weights, i64 count,
                                       float *out) {
    vi sums[TILE][2];
    TS_UNROLLED_FOR (int r = 0; r < 2 * TILE; r++) sums[r / 2][r % 2] = vi_zero();
    for (i64 k = 0; k < count; k += 2) {
        const vi left = vi_load_pairs(weights + k * WHOLE_STRIP);
        const vi right = vi_load_pairs(weights + k * WHOLE_STRIP + 2 * VF);
        TS_UNROLLED_FOR (int r = 0; r < TILE; r++) {
            const vi pair = vi_set_pair(inputs + r * count + k);
            sums[r][0] = vi_add_products(sums[r][0], pair, left);
            sums[r][1] = vi_add_products(sums[r][1], pair, right);
        }
    }
    TS_UNROLLED_FOR (int r = 0; r < 2 * TILE; r++)
        vf_store(out + r * VF, vi_to_floats(sums[r / 2][r % 2]));
}

/* Does what `pass_forward` does. `rows` is a multiple of TILE. */
static void pass_forward_in_integers(const ts_quantile_net *net, const integer_net *whole,
                                     const net_pass *pass, i64 rows) {
    for (i64 number = 0; number <= net->depth + 1; number++) {
        const net_layer layer = layer_of(net, number);
        const layer_arrays arrays = arrays_of_layer(net, pass, number);
        const float *biases = net->weights + layer.at + layer.inputs * layer.outputs;
        const float *units = whole->weight_units + number * whole->widest;
        for (i64 r = 0; r < rows; r++)
            whole->input_units[r] = round_inputs(arrays.inputs + r * arrays.input_pitch,
                                                 layer.inputs, whole->inputs + r * layer.inputs);
        for (i64 j = 0; j < layer.outputs; j += WHOLE_STRIP)
            for (i64 first = 0; first < rows; first += TILE) {
                float products[TILE * WHOLE_STRIP];
                multiply_whole_tile(whole->inputs + first * layer.inputs,
                                    whole->weights + layer.at + j * layer.inputs, layer.inputs,
                                    products);
                TS_UNROLLED_FOR (int i = 0; i < 2 * TILE; i++) {
                    const i64 r = first + i / 2;
                    const i64 output = j + i % 2 * VF;
                    const vf unit = vf_mul(vf_set(whole->input_units[r]), vf_load(units + output));
                    const vf sum = vf_mul(vf_load(products + i * VF), unit);
                    vf_store(arrays.sums + r * layer.outputs + output,
                             vf_add(sum, vf_load(biases + output)));
                }
            }
        if (number <= net->depth) activate_layer(net, pass, number, rows);
    }
}
