/* Trains many small nets at once, one a vector lane, updating after every example.
 *
 * A lane is refilled at the end of the epoch in which its net finishes. A net on its own has its
 * hidden units in the lanes instead. Both paths do the same operations in the same order, so a
 * net's result does not depend on its company. Both also fold the first layer's update into the
 * next example's forward pass, so that the weights are read and written once an example.
 */

/* 1 / (1 + 2^n e^r), with e^r = (p + q) / (p - q) by Pade's approximant: a single division. */
TS_INLINE vd logistic(vd a) {
    const double magic = 0x1.8p52 + 1023;
    a = vd_min(vd_max(a, vd_set(-60)), vd_set(60));
    const vd rounded = vd_fma(a, vd_set(-1.4426950408889634), vd_set(magic));
    const vd r = vd_sub(vd_mul(vd_sub(rounded, vd_set(magic)), vd_set(-0.6931471805599453)), a);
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

/* A `gate` of 0 with a `momentum` of 1 and no `delta` leaves a lane exactly as it was. */
TS_INLINE vd
move_weight(vd *weight, vd *velocity, vd delta, vd input, vd momentum, vd gate) {
    *velocity = vd_fma(delta, input, vd_mul(momentum, *velocity));
    return *weight = vd_fma(gate, *velocity, *weight);
}

enum { UNIT_BLOCK = REGISTERS == 32 ? 5 : 4 };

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

TS_INLINE vd example_value(const double *example, i64 i, const int shared) {
    return shared ? vd_set(example[i]) : vd_load(example + i * VD);
}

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

TS_INLINE void learn_units(const layers *net, i64 unit, const int count, const double *example,
                        const double *next, vd momentum, vd gate, const int shared) {
    const i64 inputs = net->settings->inputs, pitch = 2 * (inputs + 1);
    vd *rows = net->first + unit * pitch, sum[UNIT_BLOCK], delta[UNIT_BLOCK];
    TS_UNROLLED_FOR (int u = 0; u < count; u++) {
        vd *bias = rows + u * pitch + 2 * inputs;
        delta[u] = net->deltas[unit + u];
        sum[u] = move_weight(bias, bias + 1, delta[u], vd_set(1), momentum, gate);
    }
    for (i64 i = 0; i < inputs; i++) {
        const vd input = example_value(example, i, shared),
                 next_input = example_value(next, i, shared);
        TS_UNROLLED_FOR (int u = 0; u < count; u++) {
            vd *weight = rows + u * pitch + 2 * i;
            sum[u] = vd_fma(move_weight(weight, weight + 1, delta[u], input, momentum, gate),
                            next_input, sum[u]);
        }
    }
    TS_UNROLLED_FOR (int u = 0; u < count; u++) net->sums[unit + u] = sum[u];
}

/* Applies the deltas of `example`, and leaves the sums of `next`. */
TS_INLINE void
first_layer_learn(const layers *net, const double *example, const double *next, vd momentum,
                  vd gate, const int shared) {
    i64 u = 0;
    for (; u + UNIT_BLOCK <= net->units; u += UNIT_BLOCK)
        learn_units(net, u, UNIT_BLOCK, example, next, momentum, gate, shared);
    switch (net->units - u) {
    case 4: learn_units(net, u, 4, example, next, momentum, gate, shared); break;
    case 3: learn_units(net, u, 3, example, next, momentum, gate, shared); break;
    case 2: learn_units(net, u, 2, example, next, momentum, gate, shared); break;
    case 1: learn_units(net, u, 1, example, next, momentum, gate, shared); break;
    default: break;
    }
}

/* Updates the output unit's weights on the hidden units, and sets those units' deltas. */
TS_INLINE void hidden_learn(const layers *net, vd delta, vd momentum, vd gate) {
    for (i64 u = 0; u < net->units; u++) {
        vd *weight = net->second + 2 * u;
        net->deltas[u] = vd_mul(delta, vd_mul(*weight, logistic_slope(net->sums[u])));
        move_weight(weight, weight + 1, delta, net->sums[u], momentum, gate);
    }
    vd *bias = net->second + 2 * net->units;
    move_weight(bias, bias + 1, delta, vd_set(1), momentum, gate);
}

/* One epoch; returns the summed squared error. `counts` lets lanes differ in their examples. */
TS_INLINE vd train_epoch(const layers *net, const double *examples, i64 count, vd counts,
                      const int shared, const int alone, const ts_stop *stop) {
    const ts_training *settings = net->settings;
    const i64 pitch = (settings->inputs + 1) * (shared ? 1 : VD);
    vd squares = vd_set(0);
    first_layer_forward(net, examples, shared);
    for (i64 e = 0; e < count && (e % 64 < 63 || !stop_requested(stop)); e++) {
        const double *example = examples + e * pitch;
        const vd gate = vd_min(vd_max(vd_sub(counts, vd_set((double)e)), vd_set(0)), vd_set(1));
        const vd momentum =
            vd_add(vd_mul(gate, vd_set(settings->momentum)), vd_sub(vd_set(1), gate));
        for (i64 u = 0; u < net->units; u++) net->sums[u] = logistic(net->sums[u]);
        vd output = net->sums[0];
        if (settings->hidden) {
            vd sum = net->second[2 * net->units];
            if (alone) {
                double total = first_lane(sum);
                for (i64 u = 0; u < net->units; u++) {
                    double weights[VD], values[VD];
                    vd_store(weights, net->second[2 * u]);
                    vd_store(values, net->sums[u]);
                    for (i64 lane = 0; lane < min_i64(VD, settings->hidden - u * VD); lane++)
                        total = scalar_fma(weights[lane], values[lane], total);
                }
                sum = vd_set(total);
            } else {
                for (i64 u = 0; u < net->units; u++)
                    sum = vd_fma(net->second[2 * u], net->sums[u], sum);
            }
            output = logistic(sum);
        }
        const vd error = vd_sub(example_value(example, settings->inputs, shared), output);
        squares = vd_fma(vd_mul(gate, error), error, squares);
        const vd delta =
            vd_mul(vd_mul(error, vd_mul(gate, vd_set(settings->rate))), logistic_slope(output));
        if (settings->hidden) hidden_learn(net, delta, momentum, gate);
        else net->deltas[0] = delta;
        first_layer_learn(net, example, e + 1 < count ? example + pitch : example, momentum, gate,
                          shared);
    }
    return squares;
}

/* Copies one net between `weights` and the layers, and clears its velocity on the way in.
 * A negative `lane` spreads the net's units over the lanes. */
static void exchange_weights(const layers *net, int lane, double *weights, int loading) {
    const i64 hidden = net->settings->hidden, width = net->settings->inputs + 1;
    for (i64 w = 0; w < weight_count(net->settings); w++) {
        const int second = w >= max_i64(hidden, 1) * width,
                  bias = second && w == hidden * (width + 1);
        const i64 unit = second ? w - hidden * width : w / width;
        const i64 vector = bias ? net->units : lane < 0 ? unit / VD : unit;
        const vd *pair =
            second ? net->second + 2 * vector : net->first + 2 * (vector * width + w % width);
        char *slot = (char *)pair + sizeof(double) * (size_t)(lane >= 0 ? lane
                                                              : bias    ? 0
                                                                        : unit % VD);
        memcpy(loading ? (void *)slot : weights + w, loading ? (void *)(weights + w) : slot,
               sizeof(double));
        if (loading) memset(slot + sizeof(vd), 0, sizeof(double));
    }
}

TS_INLINE int training_over(const ts_training *settings, double squares, i64 epochs) {
    return epochs >= settings->max_epochs || squares / 2 <= settings->tolerance;
}

static int train_alone(const ts_training *settings, const ts_lessons *lessons, i64 which,
                       const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const layers net = layers_take(settings, (max_i64(settings->hidden, 1) + VD - 1) / VD, &arena);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    const i64 set = which / lessons->sharing, count = lessons->counts[set];
    const double *examples = lessons->examples + set * lessons->capacity * (settings->inputs + 1);
    double *weights = lessons->weights + which * weight_count(settings);
    i64 *epochs = lessons->epochs + which;
    exchange_weights(&net, -1, weights, 1);
    for (*epochs = 0; count && !stop_requested(stop);) {
        const vd squares = train_epoch(&net, examples, count, vd_set((double)count), 1, 1, stop);
        if (training_over(settings, first_lane(squares), ++*epochs)) break;
    }
    exchange_weights(&net, -1, weights, 0);
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

static int backprop_train(const ts_training *settings, const ts_lessons *lessons,
                          const ts_stop *stop) {
    if (lessons->nets == 1) return train_alone(settings, lessons, 0, stop);
    const i64 width = settings->inputs + 1, size = weight_count(settings);
    const int shared = lessons->nets <= lessons->sharing;
    ts_arena arena = {NULL, 0};
    const layers net = layers_take(settings, max_i64(settings->hidden, 1), &arena);
    double *interleaved = TAKE_ZEROS(&arena, double, shared ? 0 : lessons->capacity * width * VD);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);

    i64 in_lane[VD], waiting = 0;
    double counts[VD] = {0}, squares[VD]; /* a lane with no examples is free */
    while (!stop_requested(stop)) {
        double longest = 0;
        for (int lane = 0; lane < VD; lane++) {
            for (; counts[lane] == 0 && waiting < lessons->nets; waiting++) {
                const i64 set = waiting / lessons->sharing;
                const double *examples = lessons->examples + set * lessons->capacity * width;
                for (i64 i = 0; !shared && i < lessons->counts[set] * width; i++)
                    interleaved[i * VD + lane] = examples[i];
                exchange_weights(&net, lane, lessons->weights + waiting * size, 1);
                lessons->epochs[waiting] = 0;
                counts[lane] = (double)lessons->counts[set];
                in_lane[lane] = waiting;
            }
            longest = max_f64(counts[lane], longest);
        }
        if (longest == 0) return arena_release(&arena, TS_OK);
        vd_store(
            squares,
            shared ? train_epoch(&net, lessons->examples, (i64)longest, vd_load(counts), 1, 0, stop)
                   : train_epoch(&net, interleaved, (i64)longest, vd_load(counts), 0, 0, stop));
        for (int lane = 0; lane < VD; lane++) {
            if (counts[lane] == 0 ||
                !training_over(settings, squares[lane], ++lessons->epochs[in_lane[lane]]))
                continue;
            exchange_weights(&net, lane, lessons->weights + in_lane[lane] * size, 0);
            counts[lane] = 0;
        }
    }
    return arena_release(&arena, TS_STOPPED);
}

static double unit_output(const double *weights, const double *inputs, i64 count) {
    double sum = weights[count];
    for (i64 i = 0; i < count; i++) sum += weights[i] * inputs[i];
    return first_lane(logistic(vd_set(sum)));
}

/* `hidden` is scratch for the hidden units' outputs. */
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
