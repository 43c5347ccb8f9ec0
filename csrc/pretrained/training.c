/* The net's loss, its gradient by backpropagation, and Adam with decoupled decay (Kingma and Ba
 * 2015; Loshchilov and Hutter 2019). All instruction sets give the same bits. */
#pragma once
#include "quantile_net.h"

#include "layers.c"

static const double KNOT_PROBABILITIES[TS_KNOTS] = {0.01, 0.025, 0.05, 0.1, 0.2,  0.3,   0.4, 0.5,
                                                    0.6,  0.7,   0.8,  0.9, 0.95, 0.975, 0.99};

/* Returns one example's weighted loss, and replaces its outputs by the gradient at them.
 *
 * The loss is the pinball loss in units of the spread, plus the spread's logarithm, so that easy
 * and hard series count alike. */
static double example_loss(const float *example, float *outputs, double target, double weight,
                           double clip) {
    const double pinball_weight = 4.0 / TS_KNOTS;
    const double log_spread = log_spread_of(outputs);
    const double narrowness = exp(-log_spread);
    const double miss = (target - gated_middle(example, outputs)) * narrowness;
    double slopes[TS_OUTPUTS];
    double pull = 0;
    double loss = log_spread;
    for (int i = 0; i < TS_KNOTS; i++) {
        const double error = miss - KNOT_STARTS[i] - outputs[TS_BASES + i];
        const double slope = pinball_weight * (KNOT_PROBABILITIES[i] - (error < 0 ? 1 : 0));
        loss += slope * error;
        slopes[TS_BASES + i] = -slope;
        pull -= slope;
    }
    double gate_squares = 0;
    for (int i = 0; i < TS_BASES; i++) slopes[i] = pull * narrowness * example[TS_INPUTS + i];
    for (int i = 0; i < TS_BASES; i++) gate_squares += slopes[i] * slopes[i];
    const double unbounded = outputs[TS_OUTPUTS - 1] / WIDEST_LOG_SPREAD;
    const double bound = 1 + unbounded * unbounded;
    /* Each part is clipped on its own. Otherwise a narrow spread would mute its own correction. */
    const double shrink = min_f64(clip / sqrt(gate_squares), 1);
    slopes[TS_OUTPUTS - 1] = max_f64((1 + pull * miss) / (bound * sqrt(bound)), -2 * clip);
    for (int i = 0; i < TS_OUTPUTS; i++)
        outputs[i] = (float)(weight * slopes[i] * (i < TS_BASES ? shrink : 1));
    return weight * loss;
}

/* transposed: each layer's matrix by output and input, at the layer's own place.
 * state_slopes: (BLOCK, hidden), the gradient at the states of the layer at hand. */
typedef struct {
    net_pass pass;
    float *transposed, *state_slopes;
} net_learner;

static net_learner take_net_learner(const ts_quantile_net *net, ts_arena *arena) {
    net_learner learner = {.pass = take_net_pass(net, arena)};
    learner.transposed = TAKE(arena, float, net_size(net));
    learner.state_slopes = TAKE(arena, float, BLOCK * net->hidden);
    return learner;
}

/* Adds the gradient of the first `rows` examples to `gradient`, given that at their outputs. Each
 * layer's sums are replaced by the gradient at them. */
static void pass_backward(const ts_quantile_net *net, const net_learner *learner, i64 rows,
                          float *gradient) {
    memset(learner->state_slopes, 0, (size_t)(BLOCK * net->hidden) * sizeof(float));
    for (i64 number = net->depth + 1; number >= 0; number--) {
        const net_layer layer = layer_of(net, number);
        const layer_arrays arrays = arrays_of_layer(net, &learner->pass, number);
        float *slopes = arrays.sums;
        float *biases = gradient + layer.at + layer.inputs * layer.outputs;
        if (number <= net->depth)
            for (i64 i = 0; i < rows * net->hidden; i++)
                slopes[i] = learner->state_slopes[i] * (LEAK + (1 - LEAK) * (float)(slopes[i] > 0));
        for (i64 r = 0; r < rows; r++)
            for (i64 j = 0; j < layer.outputs; j += VF)
                vf_store(biases + j,
                         vf_add(vf_load(biases + j), vf_load(slopes + r * layer.outputs + j)));
        add_product(gradient + layer.at, arrays.inputs, 1, arrays.input_pitch, slopes, layer.inputs,
                    rows, layer.outputs);
        if (number)
            add_product(learner->state_slopes, slopes, layer.outputs, 1,
                        learner->transposed + layer.at, rows, layer.outputs, layer.inputs);
    }
}

/* Returns the mean loss of the examples [first, end), and writes its gradient, (weights). */
static double batch_gradient(const ts_quantile_net *net, const net_learner *learner,
                             const ts_net_lessons *lessons, i64 first, i64 end, float *gradient) {
    const net_pass *pass = &learner->pass;
    const double share = 1 / (double)(end - first);
    double loss = 0;
    for (i64 number = 1; number <= net->depth + 1; number++) {
        const net_layer layer = layer_of(net, number);
        for (i64 i = 0; i < layer.inputs; i++)
            for (i64 j = 0; j < layer.outputs; j++)
                learner->transposed[layer.at + j * layer.inputs + i] =
                    net->weights[layer.at + i * layer.outputs + j];
    }
    memset(gradient, 0, (size_t)net_size(net) * sizeof *gradient);
    for (; first < end; first += BLOCK) {
        const i64 rows = min_i64(BLOCK, end - first);
        const i64 padded = round_up(rows, TILE);
        memcpy(pass->examples, lessons->examples + first * TS_EXAMPLE,
               (size_t)rows * TS_EXAMPLE * sizeof(float));
        pass_forward(net, pass, padded);
        for (i64 r = 0; r < rows; r++)
            loss += example_loss(pass->examples + r * TS_EXAMPLE, pass->outputs + r * TS_OUTPUTS,
                                 lessons->targets[first + r],
                                 share * lessons->importance[first + r], lessons->clip);
        memset(pass->outputs + rows * TS_OUTPUTS, 0,
               (size_t)(padded - rows) * TS_OUTPUTS * sizeof(float));
        pass_backward(net, learner, padded, gradient);
    }
    return loss;
}

/* Writes the mean loss of all the examples, and its gradient, (weights). */
static int net_gradient(const ts_quantile_net *net, const ts_net_lessons *lessons, float *gradient,
                        double *loss) {
    ts_arena arena = {0};
    const net_learner learner = take_net_learner(net, &arena);
    if (!arena.failed) *loss = batch_gradient(net, &learner, lessons, 0, lessons->count, gradient);
    return arena_release(&arena, TS_OK);
}

/* Takes Adam's step of a number, from 1, in `count` weights. Tiny terms keep the moments of an
 * unused weight from becoming subnormal, and slow. */
static void adam_step(float *__restrict weights, float *__restrict means, float *__restrict squares,
                      const float *__restrict gradient, i64 count, double rate, double decay,
                      double step) {
    const float kept = (float)(1 - rate * decay);
    const float stride = (float)(rate * sqrt(1 - pow(0.99, step)) / (1 - pow(0.9, step)));
    for (i64 i = 0; i < count; i++) {
        means[i] = 0.9f * means[i] + 0.1f * gradient[i] + 1e-25f;
        squares[i] = 0.99f * squares[i] + 0.01f * (gradient[i] * gradient[i]) + 1e-25f;
        weights[i] = kept * weights[i] - stride * means[i] / (sqrtf(squares[i]) + 1e-7f);
    }
}

/* Takes one step for each whole batch of the examples, in order, and writes their mean loss. */
static int net_train(const ts_quantile_net *net, const ts_net_lessons *lessons, const ts_adam *adam,
                     double *loss, const ts_stop *stop) {
    ts_arena arena = {0};
    const net_learner learner = take_net_learner(net, &arena);
    const i64 size = net_size(net);
    const i64 steps = lessons->count / adam->batch;
    float *gradient = TAKE(&arena, float, size);
    *loss = 0;
    for (i64 step = 0; step < steps && !arena.failed; step++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        const i64 first = step * adam->batch;
        *loss += batch_gradient(net, &learner, lessons, first, first + adam->batch, gradient) /
                 (double)steps;
        adam_step(net->weights, adam->moments, adam->moments + size, gradient, size,
                  adam->rates[step], adam->decay, (double)(adam->steps_taken + step + 1));
    }
    return arena_release(&arena, TS_OK);
}
