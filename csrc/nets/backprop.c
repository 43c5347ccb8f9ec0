/* Trains many small nets at once, one a vector lane, updating after every example.
 *
 * Small nets go in two teams, each of which works while the other waits for its logistic function.
 * A lane is refilled at the end of the epoch in which its net finishes. A net on its own has its
 * hidden units in the lanes instead. Both paths do the same operations in the same order, so a
 * net's result does not depend on its company. Both also fold the first layer's update into the
 * next example's forward pass, so that the weights are read and written once an example.
 */
#pragma once
#include "backprop.h"

#include "../base/simd.h"

/* The logistic function, as 1 / (1 + 2^n e^r). With e^r = (p + q) / (p - q) by Pade's
 * approximant, it takes a single division. */
TS_INLINE vd logistic(vd a) {
    const double rounder = 0x1.8p52 + 1023;
    a = vd_min(vd_max(a, vd_set(-60)), vd_set(60));
    const vd rounded = vd_fma(a, vd_set(-1.4426950408889634), vd_set(rounder));
    const vd r = vd_sub(vd_mul(vd_sub(rounded, vd_set(rounder)), vd_set(-0.6931471805599453)), a);
    const vd square = vd_mul(r, r);
    const vd p = vd_fma(vd_fma(square, vd_set(1.0 / 1008), vd_set(1.0 / 9)), square, vd_set(1));
    const vd q = vd_mul(
        r, vd_fma(vd_fma(square, vd_set(1.0 / 30240), vd_set(1.0 / 72)), square, vd_set(0.5)));
    return vd_div(vd_sub(p, q), vd_fma(vd_pow2(rounded), vd_add(p, q), vd_sub(p, q)));
}

TS_INLINE vd logistic_slope(vd output) { return vd_mul(output, vd_sub(vd_set(1), output)); }

TS_INLINE double first_lane(vd a) {
    double lanes[VD];
    vd_store(lanes, a);
    return lanes[0];
}

/* How each lane learns from an example. A `gate` of 0 with a `momentum` of 1 and no `delta`
 * leaves a lane exactly as it was, which serves a net that has run out of examples. */
typedef struct {
    vd momentum, gate;
} pace;

/* Updates a `pair` of a weight and its velocity, and returns the weight. `open` says that every
 * gate is 1. */
TS_INLINE vd move_weight(vd *pair, vd delta, vd input, pace step, const int open) {
    const vd velocity = vd_fma(delta, input, vd_mul(step.momentum, pair[1]));
    const vd weight = open ? vd_add(velocity, pair[0]) : vd_fma(step.gate, velocity, pair[0]);
    pair[0] = weight;
    pair[1] = velocity;
    return weight;
}

enum { UNIT_BLOCK = REGISTERS == 32 ? 5 : 4, TEAMS = 2, FIRST_CACHE_BYTES = 24 << 10 };

/* The weights of one net in each lane, or of one net spread over the lanes. */
typedef struct {
    const ts_training *settings;
    i64 units;         /* vectors in the first layer: its units, or for one net its units / VD */
    vd *first;         /* for each of those and each input, then the bias: weight and velocity */
    vd *second;        /* the same for the output unit */
    vd *sums, *deltas; /* of the first layer */
} layers;

static layers layers_take(const ts_training *settings, i64 units, ts_arena *arena) {
    layers net = {settings, units, NULL, NULL, NULL, NULL};
    net.first = TAKE_ZEROS(arena, vd, 2 * units * (settings->inputs + 1));
    net.second = TAKE_ZEROS(arena, vd, 2 * (units + 1));
    net.sums = TAKE_ZEROS(arena, vd, units);
    net.deltas = TAKE_ZEROS(arena, vd, units);
    return net;
}

/* An example's i-th number. It is the same in every lane if the examples are `shared`. */
TS_INLINE vd example_value(const double *example, i64 i, const int shared) {
    return shared ? vd_set(example[i]) : vd_load(example + i * VD);
}

/* Writes the first layer's sums for one example. */
TS_INLINE void first_layer_forward(const layers *net, const double *example, const int shared) {
    const i64 inputs = net->settings->inputs;
    for (i64 u = 0; u < net->units; u++) {
        const vd *row = net->first + 2 * u * (inputs + 1);
        vd sum = row[2 * inputs];
        for (i64 i = 0; i < inputs; i++)
            sum = vd_fma(row[2 * i], example_value(example, i, shared), sum);
        net->sums[u] = sum;
    }
}

/* Does what `first_layer_learn` does, for `count` units from `unit` on. */
TS_INLINE void learn_units(const layers *net, i64 unit, const int count, const double *example,
                           const double *next, pace step, const int shared, const int open) {
    const i64 inputs = net->settings->inputs;
    const i64 pitch = 2 * (inputs + 1);
    vd *rows = net->first + unit * pitch;
    vd sum[UNIT_BLOCK];
    vd delta[UNIT_BLOCK];
    TS_UNROLLED_FOR (int u = 0; u < count; u++) {
        vd *bias = rows + u * pitch + 2 * inputs;
        delta[u] = net->deltas[unit + u];
        sum[u] = move_weight(bias, delta[u], vd_set(1), step, open);
    }
    for (i64 i = 0; i < inputs; i++) {
        const vd input = example_value(example, i, shared);
        const vd next_input = example_value(next, i, shared);
        TS_UNROLLED_FOR (int u = 0; u < count; u++) {
            vd *weight = rows + u * pitch + 2 * i;
            sum[u] = vd_fma(move_weight(weight, delta[u], input, step, open), next_input, sum[u]);
        }
    }
    TS_UNROLLED_FOR (int u = 0; u < count; u++) net->sums[unit + u] = sum[u];
}

/* Applies the deltas of `example`, and leaves the sums of `next`. The blocks are of even size,
 * since a unit on its own would wait for each addition. */
TS_INLINE void first_layer_learn(const layers *net, const double *example, const double *next,
                                 pace step, const int shared, const int open) {
    for (i64 u = 0, count; u < net->units; u += count) {
        const i64 left = net->units - u;
        count = left <= UNIT_BLOCK ? left : left % UNIT_BLOCK ? UNIT_BLOCK - 1 : UNIT_BLOCK;
        if (count == UNIT_BLOCK) learn_units(net, u, UNIT_BLOCK, example, next, step, shared, open);
        else if (UNIT_BLOCK > 4 && count == 4)
            learn_units(net, u, 4, example, next, step, shared, open);
        else if (count == 3) learn_units(net, u, 3, example, next, step, shared, open);
        else if (count == 2) learn_units(net, u, 2, example, next, step, shared, open);
        else learn_units(net, u, 1, example, next, step, shared, open);
    }
}

/* Updates the output unit's weights on the hidden units, and sets those units' deltas. */
TS_INLINE void hidden_learn(const layers *net, vd delta, pace step) {
    for (i64 u = 0; u < net->units; u++) {
        vd *weight = net->second + 2 * u;
        net->deltas[u] = vd_mul(delta, vd_mul(*weight, logistic_slope(net->sums[u])));
        move_weight(weight, delta, net->sums[u], step, 0);
    }
    move_weight(net->second + 2 * net->units, delta, vd_set(1), step, 0);
}

/* What the output unit makes of the hidden ones, before its logistic function. */
TS_INLINE vd output_sum(const layers *net, const int alone) {
    vd sum = net->second[2 * net->units];
    if (!alone) {
        for (i64 u = 0; u < net->units; u++) sum = vd_fma(net->second[2 * u], net->sums[u], sum);
        return sum;
    }
    double total = first_lane(sum);
    for (i64 u = 0; u < net->units; u++) {
        double weights[VD], values[VD];
        vd_store(weights, net->second[2 * u]);
        vd_store(values, net->sums[u]);
        for (i64 lane = 0; lane < min_i64(VD, net->settings->hidden - u * VD); lane++)
            total = scalar_fma(weights[lane], values[lane], total);
    }
    return vd_set(total);
}

/* The nets in one vector's lanes. A lane with no examples is free. */
typedef struct {
    layers net;
    const double *examples;
    double counts[VD], squares[VD];
} team;

/* One epoch of `count` examples, which leaves the summed squared errors. */
TS_INLINE void train_epoch(team *teams, const int team_count, i64 count, const int shared,
                           const int alone, const ts_stop *stop) {
    const ts_training *settings = teams->net.settings;
    const i64 pitch = (settings->inputs + 1) * (shared ? 1 : VD);
    const i64 units = teams->net.units;
    vd squares[TEAMS], outputs[TEAMS];
    pace steps[TEAMS];
    double shortest = INFINITY;
    TS_UNROLLED_FOR (int t = 0; t < team_count; t++) {
        squares[t] = vd_set(0);
        shortest = min_f64(vd_lowest(vd_load(teams[t].counts)), shortest);
        first_layer_forward(&teams[t].net, teams[t].examples, shared);
    }
    for (i64 e = 0; e < count && (e % 64 < 63 || !stop_requested(stop)); e++) {
        for (i64 u = 0; u < units; u++)
            TS_UNROLLED_FOR (int t = 0; t < team_count; t++)
                teams[t].net.sums[u] = logistic(teams[t].net.sums[u]);
        TS_UNROLLED_FOR (int t = 0; t < team_count; t++)
            outputs[t] = settings->hidden ? logistic(output_sum(&teams[t].net, alone))
                                          : teams[t].net.sums[0];
        TS_UNROLLED_FOR (int t = 0; t < team_count; t++) {
            const vd left = vd_sub(vd_load(teams[t].counts), vd_set((double)e));
            const vd gate = vd_min(vd_max(left, vd_set(0)), vd_set(1));
            steps[t].gate = gate;
            steps[t].momentum =
                vd_add(vd_mul(gate, vd_set(settings->momentum)), vd_sub(vd_set(1), gate));
            const vd error = vd_sub(
                example_value(teams[t].examples + e * pitch, settings->inputs, shared), outputs[t]);
            squares[t] = vd_fma(vd_mul(gate, error), error, squares[t]);
            const vd delta = vd_mul(vd_mul(error, vd_mul(gate, vd_set(settings->rate))),
                                    logistic_slope(outputs[t]));
            if (settings->hidden) hidden_learn(&teams[t].net, delta, steps[t]);
            else teams[t].net.deltas[0] = delta;
        }
        for (int t = 0; t < team_count; t++) {
            const double *example = teams[t].examples + e * pitch;
            const double *next = example + (e + 1 < count ? pitch : 0);
            if (alone || (double)e < shortest)
                first_layer_learn(&teams[t].net, example, next, steps[t], shared, 1);
            else first_layer_learn(&teams[t].net, example, next, steps[t], shared, 0);
        }
    }
    TS_UNROLLED_FOR (int t = 0; t < team_count; t++) vd_store(teams[t].squares, squares[t]);
}

/* Copies one net between `weights` and the layers, and clears its velocity on the way in.
 * A negative `lane` spreads the net's units over the lanes. */
static void exchange_weights(const layers *net, int lane, double *weights, int loading) {
    const i64 hidden = net->settings->hidden;
    const i64 width = net->settings->inputs + 1;
    for (i64 w = 0; w < weight_count(net->settings); w++) {
        const int is_output = w >= max_i64(hidden, 1) * width;
        const int is_bias = is_output && w == hidden * (width + 1);
        const i64 unit = is_output ? w - hidden * width : w / width;
        const i64 vector = is_bias ? net->units : lane < 0 ? unit / VD : unit;
        const vd *pair =
            is_output ? net->second + 2 * vector : net->first + 2 * (vector * width + w % width);
        const i64 spread_lane = is_bias ? 0 : unit % VD;
        char *slot = (char *)pair + sizeof(double) * (size_t)(lane >= 0 ? lane : spread_lane);
        if (loading) {
            memcpy(slot, weights + w, sizeof(double));
            memset(slot + sizeof(vd), 0, sizeof(double));
        } else {
            memcpy(weights + w, slot, sizeof(double));
        }
    }
}

/* Whether a net has had its last epoch, or has reached the tolerance. */
TS_INLINE int training_over(const ts_training *settings, double squares, i64 epochs) {
    return epochs >= settings->max_epochs || squares / 2 <= settings->tolerance;
}

/* Trains net number `which` by itself, with its hidden units in the lanes. */
static int train_alone(const ts_training *settings, const ts_lessons *lessons, i64 which,
                       const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const layers net = layers_take(settings, (max_i64(settings->hidden, 1) + VD - 1) / VD, &arena);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    const i64 set = which / lessons->sharing;
    const i64 count = lessons->counts[set];
    const double *examples = lessons->examples + set * lessons->capacity * (settings->inputs + 1);
    double *weights = lessons->weights + which * weight_count(settings);
    i64 *epochs = lessons->epochs + which;
    team alone = {net, examples, {0}, {0}};
    vd_store(alone.counts, vd_set((double)count));
    exchange_weights(&net, -1, weights, 1);
    for (*epochs = 0; count && !stop_requested(stop);) {
        train_epoch(&alone, 1, count, 1, 1, stop);
        if (training_over(settings, alone.squares[0], ++*epochs)) break;
    }
    exchange_weights(&net, -1, weights, 0);
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

/* Trains every net, in place, and writes how many epochs each took. */
static int backprop_train(const ts_training *settings, const ts_lessons *lessons,
                          const ts_stop *stop) {
    if (lessons->nets == 1) return train_alone(settings, lessons, 0, stop);
    const i64 width = settings->inputs + 1;
    const i64 size = weight_count(settings);
    const int shared = lessons->nets <= lessons->sharing;
    ts_arena arena = {NULL, 0};
    const int has_two_teams =
        lessons->nets > VD && TEAMS * 2 * size * (i64)sizeof(vd) <= FIRST_CACHE_BYTES;
    const int lanes = has_two_teams ? TEAMS * VD : VD;
    team teams[TEAMS];
    double *interleaved[TEAMS];
    for (int t = 0; t < lanes / VD; t++) {
        interleaved[t] = TAKE_ZEROS(&arena, double, shared ? 0 : lessons->capacity * width * VD);
        teams[t] = (team){layers_take(settings, max_i64(settings->hidden, 1), &arena),
                          shared ? lessons->examples : interleaved[t],
                          {0},
                          {0}};
    }
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);

    i64 in_lane[TEAMS * VD];
    i64 waiting = 0;
    while (!stop_requested(stop)) {
        i64 longest[TEAMS] = {0};
        for (int place = 0; place < lanes; place++) {
            const int t = place / VD;
            const int lane = place % VD;
            for (; teams[t].counts[lane] == 0 && waiting < lessons->nets; waiting++) {
                const i64 set = waiting / lessons->sharing;
                const double *examples = lessons->examples + set * lessons->capacity * width;
                for (i64 i = 0; !shared && i < lessons->counts[set] * width; i++)
                    interleaved[t][i * VD + lane] = examples[i];
                exchange_weights(&teams[t].net, lane, lessons->weights + waiting * size, 1);
                lessons->epochs[waiting] = 0;
                teams[t].counts[lane] = (double)lessons->counts[set];
                in_lane[place] = waiting;
            }
            longest[t] = max_i64((i64)teams[t].counts[lane], longest[t]);
        }
        const i64 count = max_i64(longest[0], longest[1]);
        if (!count) return arena_release(&arena, TS_OK);
        if (longest[0] && longest[1] && shared) train_epoch(teams, TEAMS, count, 1, 0, stop);
        else if (longest[0] && longest[1]) train_epoch(teams, TEAMS, count, 0, 0, stop);
        else if (shared) train_epoch(teams + !longest[0], 1, count, 1, 0, stop);
        else train_epoch(teams + !longest[0], 1, count, 0, 0, stop);
        for (int place = 0; place < lanes; place++) {
            team *its_team = teams + place / VD;
            if (its_team->counts[place % VD] == 0 ||
                !training_over(settings, its_team->squares[place % VD],
                               ++lessons->epochs[in_lane[place]]))
                continue;
            exchange_weights(&its_team->net, place % VD, lessons->weights + in_lane[place] * size,
                             0);
            its_team->counts[place % VD] = 0;
        }
    }
    return arena_release(&arena, TS_STOPPED);
}

/* The output of one logistic unit, whose weights, (count + 1), end with its bias. */
static double unit_output(const double *weights, const double *inputs, i64 count) {
    double sum = weights[count];
    for (i64 i = 0; i < count; i++) sum += weights[i] * inputs[i];
    return first_lane(logistic(vd_set(sum)));
}

/* The output of one net for one row of inputs. `hidden` is scratch for the hidden units'
 * outputs. */
static double net_output(const ts_training *shape, const double *weights, const double *inputs,
                         double *hidden) {
    if (!shape->hidden) return unit_output(weights, inputs, shape->inputs);
    for (i64 u = 0; u < shape->hidden; u++)
        hidden[u] = unit_output(weights + u * (shape->inputs + 1), inputs, shape->inputs);
    return unit_output(weights + shape->hidden * (shape->inputs + 1), hidden, shape->hidden);
}

/* The outputs of one net for `count` rows of inputs. */
static int backprop_predict(const ts_training *shape, const double *weights, const double *rows,
                            i64 count, double *out) {
    ts_arena arena = {NULL, 0};
    double *hidden = TAKE(&arena, double, shape->hidden);
    for (i64 i = 0; hidden && i < count; i++)
        out[i] = net_output(shape, weights, rows + i * shape->inputs, hidden);
    return arena_release(&arena, TS_OK);
}
