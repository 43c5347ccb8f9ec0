/* The net's layers, its loss, and its training. Nothing is fused and every sum has one order, so
 * all instruction sets give the same bits. */

enum { TILE = 4, BLOCK = 64 };
#define WIDEST_LOG_SPREAD 5.0
#define LEAK 0.0625f /* the slope below zero, without which many units die in training */

static const double knot_shares[TS_KNOTS] = {0.01, 0.025, 0.05, 0.1, 0.2,  0.3,   0.4, 0.5,
                                             0.6,  0.7,   0.8,  0.9, 0.95, 0.975, 0.99};
static const double knot_starts[TS_KNOTS] = {-3.0, -2.4, -1.9, -1.4, -0.85, -0.5, -0.25, 0,
                                             0.25, 0.5,  0.85, 1.4,  1.9,   2.4,  3.0};

/* out += a b, where a[i][k] lies at i * across + k * along. `rows` is a multiple of TILE. */
static void add_product(float *out, const float *a, i64 across, i64 along, const float *b, i64 rows,
                        i64 inner, i64 columns) {
    for (i64 j = 0; j < columns; j += 2 * VF)
        for (i64 i = 0; i < rows; i += TILE) {
            vf sums[TILE][2];
            TS_UNROLLED_FOR (int r = 0; r < 2 * TILE; r++)
                sums[r / 2][r % 2] = vf_load(out + (i + r / 2) * columns + j + r % 2 * VF);
            for (i64 k = 0; k < inner; k++) {
                const vf left = vf_load(b + k * columns + j),
                         right = vf_load(b + k * columns + j + VF);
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

typedef struct {
    i64 inputs, outputs, at;
} net_layer;

/* The layer after the last begins where the weights end. */
TS_INLINE net_layer
layer_of(const ts_quantile_net *net, i64 number) {
    const i64 hidden = net->hidden, last = net->depth + 1;
    i64 at = number ? (TS_INPUTS + 1 + (min_i64(number, last) - 1) * (hidden + 1)) * hidden : 0;
    if (number > last) at += (hidden + 1) * TS_OUTPUTS;
    return (net_layer){number ? hidden : TS_INPUTS, number == last ? TS_OUTPUTS : hidden, at};
}

/* One block of examples on its way through the net. Each layer has its sums, and what it passes on.
 */
typedef struct {
    float *examples, *sums, *states, *outputs;
} net_pass;

static net_pass pass_take(const ts_quantile_net *net, ts_arena *arena) {
    const i64 size = (net->depth + 1) * BLOCK * net->hidden;
    float *examples = TAKE_ZEROS(arena, float, BLOCK *TS_EXAMPLE), *sums = TAKE(arena, float, size);
    float *states = TAKE(arena, float, size), *outputs = TAKE(arena, float, BLOCK *TS_OUTPUTS);
    return (net_pass){examples, sums, states, outputs};
}

static void pass_forward(const ts_quantile_net *net, const net_pass *pass, i64 rows) {
    const i64 size = BLOCK * net->hidden;
    for (i64 number = 0; number <= net->depth + 1; number++) {
        const net_layer layer = layer_of(net, number);
        const float *weights = net->weights + layer.at;
        const float *in = number ? pass->states + (number - 1) * size : pass->examples;
        float *sums = number <= net->depth ? pass->sums + number * size : pass->outputs;
        for (i64 r = 0; r < rows; r++)
            memcpy(sums + r * layer.outputs, weights + layer.inputs * layer.outputs,
                   (size_t)layer.outputs * sizeof *sums);
        add_product(sums, in, number ? layer.inputs : TS_EXAMPLE, 1, weights, rows, layer.inputs,
                    layer.outputs);
        if (number > net->depth) return;
        float *state = pass->states + number * size;
        for (i64 i = 0; i < rows * net->hidden; i += VF) {
            const vf sum = vf_load(sums + i),
                     rectified = vf_sub(sum, vf_mul(vf_set(1 - LEAK), vf_min(sum, vf_set(0))));
            vf_store(state + i, number ? vf_add(rectified, vf_load(in + i)) : rectified);
        }
    }
}

/* The middle of an example's distribution, and the logarithm of its spread, which is bounded. */
TS_INLINE double gated_middle(const float *example, const float *outputs, double *log_spread) {
    double middle = 0;
    for (int i = 0; i < TS_BASES; i++) middle += (double)outputs[i] * example[TS_INPUTS + i];
    const double free = outputs[TS_OUTPUTS - 1] / WIDEST_LOG_SPREAD;
    *log_spread = WIDEST_LOG_SPREAD * free / sqrt(1 + free * free);
    return middle;
}

static void write_knots(const float *example, const float *outputs, const double *frame,
                        double *knots) {
    double log_spread;
    const double middle = gated_middle(example, outputs, &log_spread), spread = exp(log_spread);
    for (int i = 0, j; i < TS_KNOTS; i++) {
        const double z = middle + spread * (knot_starts[i] + outputs[TS_BASES + i]);
        const double knot =
            isnan(frame[0]) ? NAN : clamp((frame[0] + z * frame[1]) * frame[2], frame[3], 1e305);
        for (j = i; j > 0 && knots[j - 1] > knot; j--) knots[j] = knots[j - 1];
        knots[j] = knot;
    }
}

/* By origin, step and knot. `steps` has `each` for every origin. */
static int net_quantiles(const ts_quantile_net *net, const ts_net_origins *at, const i64 *steps,
                         i64 each, double *knots, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    net_context context = context_take(at, &arena);
    const net_pass pass = pass_take(net, &arena);
    double frames[BLOCK][4]; /* and last the lowest value */
    int known = 0;
    for (i64 first = 0; first < at->count * each && !arena.failed; first += BLOCK) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        const i64 rows = min_i64(BLOCK, at->count * each - first);
        for (i64 r = 0, i = first; r < rows; r++, i++) {
            if (i % each == 0) known = read_context(&context, at, i / each);
            if (known)
                write_example(&context, at, i / each, steps[i], pass.examples + r * TS_EXAMPLE,
                              frames[r]);
            else frames[r][0] = NAN;
            if (known && context.high == context.low) frames[r][1] = 0;
            frames[r][3] = context.positive ? 0 : -1e305;
        }
        pass_forward(net, &pass, round_up(rows, TILE));
        for (i64 r = 0; r < rows; r++)
            write_knots(pass.examples + r * TS_EXAMPLE, pass.outputs + r * TS_OUTPUTS, frames[r],
                        knots + (first + r) * TS_KNOTS);
    }
    return arena_release(&arena, TS_OK);
}

/* The loss is the pinball loss in units of the spread, plus the spread's logarithm, so that easy
 * and hard series count alike. The outputs are replaced by its gradient. */
static double example_loss(const float *example, float *outputs, double target, double weight,
                           double clip) {
    const double scale = 4.0 / TS_KNOTS, free = outputs[TS_OUTPUTS - 1] / WIDEST_LOG_SPREAD;
    double log_spread, slopes[TS_OUTPUTS], pull = 0, squares = 0;
    const double middle = gated_middle(example, outputs, &log_spread);
    const double narrowness = exp(-log_spread), miss = (target - middle) * narrowness;
    double loss = log_spread;
    for (int i = 0; i < TS_KNOTS; i++) {
        const double error = miss - knot_starts[i] - outputs[TS_BASES + i];
        const double slope = scale * (knot_shares[i] - (error < 0));
        loss += slope * error;
        pull += slopes[TS_BASES + i] = -slope;
    }
    for (int i = 0; i < TS_BASES; i++) slopes[i] = pull * narrowness * example[TS_INPUTS + i];
    slopes[TS_OUTPUTS - 1] = (1 + pull * miss) / ((1 + free * free) * sqrt(1 + free * free));
    for (int i = 0; i < TS_BASES; i++) squares += slopes[i] * slopes[i];
    /* Each part is clipped on its own. Otherwise a narrow spread would mute its own correction. */
    const double shrink = min_f64(clip / sqrt(squares), 1);
    slopes[TS_OUTPUTS - 1] = max_f64(slopes[TS_OUTPUTS - 1], -2 * clip);
    for (int i = 0; i < TS_OUTPUTS; i++)
        outputs[i] = (float)(weight * slopes[i] * (i < TS_BASES ? shrink : 1));
    return weight * loss;
}

typedef struct {
    net_pass pass;
    float *transposed, *blame;
} net_learner;

static net_learner net_learner_take(const ts_quantile_net *net, ts_arena *arena) {
    const net_pass pass = pass_take(net, arena);
    float *transposed = TAKE(arena, float, layer_of(net, net->depth + 2).at);
    return (net_learner){pass, transposed, TAKE(arena, float, BLOCK * net->hidden)};
}

/* Each layer's sums are replaced by the gradient at them. `blame` is that at its state. */
static void pass_backward(const ts_quantile_net *net, const net_learner *learner, i64 rows,
                          float *gradient) {
    const net_pass *pass = &learner->pass;
    const i64 size = BLOCK * net->hidden;
    memset(learner->blame, 0, (size_t)size * sizeof(float));
    for (i64 number = net->depth + 1; number >= 0; number--) {
        const net_layer layer = layer_of(net, number);
        const float *in = number ? pass->states + (number - 1) * size : pass->examples;
        float *slopes = number <= net->depth ? pass->sums + number * size : pass->outputs;
        float *biases = gradient + layer.at + layer.inputs * layer.outputs;
        for (i64 i = 0; number <= net->depth && i < rows * net->hidden; i++)
            slopes[i] = learner->blame[i] * (LEAK + (1 - LEAK) * (float)(slopes[i] > 0));
        for (i64 r = 0; r < rows; r++)
            for (i64 j = 0; j < layer.outputs; j += VF)
                vf_store(biases + j,
                         vf_add(vf_load(biases + j), vf_load(slopes + r * layer.outputs + j)));
        add_product(gradient + layer.at, in, 1, number ? layer.inputs : TS_EXAMPLE, slopes,
                    layer.inputs, rows, layer.outputs);
        if (number)
            add_product(learner->blame, slopes, layer.outputs, 1, learner->transposed + layer.at,
                        rows, layer.outputs, layer.inputs);
    }
}

/* Of the mean loss over the lessons [first, end). */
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
    memset(gradient, 0, (size_t)layer_of(net, net->depth + 2).at * sizeof *gradient);
    for (; first < end; first += BLOCK) {
        const i64 rows = min_i64(BLOCK, end - first), padded = round_up(rows, TILE);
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

static int net_gradient(const ts_quantile_net *net, const ts_net_lessons *lessons, float *gradient,
                        double *loss) {
    ts_arena arena = {NULL, 0};
    const net_learner learner = net_learner_take(net, &arena);
    if (!arena.failed) *loss = batch_gradient(net, &learner, lessons, 0, lessons->count, gradient);
    return arena_release(&arena, TS_OK);
}

/* Tiny terms keep the moments of an unused weight from becoming subnormal, and slow. */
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

/* One step for each whole batch of the lessons, in order. `loss` is their mean. */
static int net_train(const ts_quantile_net *net, const ts_net_lessons *lessons, const ts_adam *adam,
                     double *loss, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const net_learner learner = net_learner_take(net, &arena);
    const i64 size = layer_of(net, net->depth + 2).at, steps = lessons->count / adam->batch;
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
