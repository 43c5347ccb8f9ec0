/* One step of forecasting by nets: choose examples, scale them, train, and ask (Shimodaira 1995).
 */
#pragma once
#include "rollout.h"

#include "../nets/backprop.c"
#include "../search/neighbors.c"
#include "windows.c"

/* The SplitMix64 mixer. Draws are a function of their key, so batching cannot change them. */
TS_INLINE uint64_t mix(uint64_t key, i64 part) {
    uint64_t x = key + 0x9e3779b97f4a7c15u * ((uint64_t)part + 1);
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
    x = (x ^ x >> 27) * 0x94d049bb133111ebu;
    return x ^ x >> 31;
}

/* Room for forecasting by nets. A set holds up to `capacity` examples for one question. */
typedef struct {
    const ts_windows *windows;
    const ts_net *settings;
    i64 columns, capacity;
    i64 *offsets, *places;
    double *lag_weights, *sums, *centred, *inputs, *hidden;
    /* By set: a set is the examples of one question. */
    double *examples, *ranges, *weights;
    i64 *counts, *epochs;
} net_work;

static net_work net_take(const ts_windows *windows, const ts_net *settings, i64 columns, i64 sets,
                         ts_arena *arena) {
    const i64 inputs = settings->training.inputs;
    net_work work;
    work.windows = windows;
    work.settings = settings;
    work.columns = columns;
    work.capacity = sets ? min_i64(settings->examples, windows->length) : 0;
    work.offsets = TAKE(arena, i64, inputs);
    work.places = TAKE(arena, i64, work.capacity);
    work.sums = TAKE(arena, double, work.capacity);
    work.lag_weights = TAKE(arena, double, inputs);
    const i64 span = min_i64(windows->length, windows->window);
    work.centred = TAKE(arena, double, settings->select == TS_SIMILAR ? 2 * span : 0);
    work.inputs = TAKE(arena, double, inputs);
    work.hidden = TAKE(arena, double, settings->training.hidden);
    work.examples = TAKE(arena, double, sets * work.capacity * (inputs + 1));
    work.ranges = TAKE(arena, double, sets * 2 * columns);
    work.weights = TAKE(arena, double, sets * settings->nets * weight_count(&settings->training));
    work.counts = TAKE(arena, i64, sets);
    work.epochs = TAKE(arena, i64, sets * settings->nets);
    return work;
}

/* Writes the deviations from the mean, with 0 for a gap, and returns their sum of squares. */
static double centre_values(const double *values, i64 count, double *centred) {
    double total = 0;
    double present = 0;
    double squares = 0;
    double shift = NAN;
    for (i64 i = 0; i < count && isnan(shift); i++) shift = values[i];
    for (i64 i = 0; i < count; i++) {
        total += isnan(values[i]) ? 0 : values[i] - shift;
        present += !isnan(values[i]);
    }
    for (i64 i = 0; i < count; i++) {
        centred[i] = isnan(values[i]) ? 0 : values[i] - shift - total / present;
        squares += centred[i] * centred[i];
    }
    return squares;
}

/* The sum of a[i] b[i], in four running sums on every instruction set, so that all choose the
 * same examples. */
static double portable_dot(const double *a, const double *b, i64 count) {
    double sums[4] = {0, 0, 0, 0};
    i64 i = 0;
    for (; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += a[i + lane] * b[i + lane];
    for (; i < count; i++) sums[0] += a[i] * b[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Each lag's weight is its correlation with the target to a power, over the selection range.
 * Explanatory series are brought to the spread of y over that range. */
static void correlation_weights(const net_work *work, const question *asked) {
    const ts_windows *windows = work->windows;
    const double power = work->settings->weight_power;
    for (i64 j = 0; j < work->columns * windows->dim; j++) work->lag_weights[j] = 1;
    if (power == 0 && work->columns == 1) return;
    const i64 first = max_i64(asked->origin - windows->window, 0) + windows->difference;
    const i64 count = asked->origin - first;
    double *target = work->centred;
    double *other = work->centred + count;
    const double target_squares = centre_values(windows->values + first, count, target);
    for (i64 c = 0; c < work->columns && target_squares > 0; c++) {
        const double squares =
            centre_values(windows->values + c * windows->length + first, count, other);
        const double ratio = squares > 0 ? target_squares / squares : 0;
        for (i64 j = 0; j < windows->dim; j++) {
            const i64 lag = min_i64((c ? 0 : asked->lead) + j * windows->delay, count);
            const double rho =
                portable_dot(target + lag, other, count - lag) * sqrt(ratio) / target_squares;
            work->lag_weights[c * windows->dim + j] =
                pow(fabs(rho), power) * (windows->manhattan ? sqrt(ratio) : ratio);
        }
    }
}

/* Writes the places of a question's examples, the most similar or the latest, and returns how
 * many. */
static i64 choose_examples(const net_work *work, const question *asked) {
    const ts_windows *windows = work->windows;
    const ts_query query = examples_query(windows, asked, 1, 0);
    const ts_library library = {windows->values,    work->columns,
                                windows->length,    work->offsets,
                                work->lag_weights,  work->settings->training.inputs,
                                windows->manhattan, NULL,
                                query.first,        query.end};
    if (query.first == query.end) return 0;
    if (work->settings->select == TS_SIMILAR) {
        correlation_weights(work, asked);
        nearest best = nearest_start(&library, &query, work->capacity, work->sums, work->places);
        search_exact(&best);
        nearest_finish(&best);
        return best.filled;
    }
    i64 count = 0;
    for (i64 s = query.end - 1; s >= query.first && count < work->capacity; s--) {
        int complete = !isnan(query.needed[s]);
        for (i64 j = 0; j < library.terms; j++)
            complete &= !isnan(windows->values[s + work->offsets[j]]);
        if (complete) work->places[count++] = s;
    }
    return count;
}

/* A value in the net's units. A range is a middle and a width, and maps to [0.2, 0.8]. */
TS_INLINE double to_net_units(double value, const double *range) {
    return range[1] > 0 ? 0.5 + 0.6 * (value - range[0]) / range[1] : 0.5;
}

/* A value as an input: in the net's units, and with a `contrast` centred and stretched. */
TS_INLINE double to_input(double value, const double *range, double contrast) {
    return contrast > 0 ? contrast * (to_net_units(value, range) - 0.5)
                        : to_net_units(value, range);
}

/* Notes the range of one column in a set's examples and in `point`, if there is one, and brings the
 * examples to the net's units. The targets belong to column 0. */
static void scale_column_of_set(const net_work *work, const double *point, i64 set, i64 column) {
    const i64 inputs = work->settings->training.inputs;
    const i64 width = inputs + 1;
    const i64 first = column * work->windows->dim;
    const i64 end = first + work->windows->dim;
    const i64 count = work->counts[set];
    double *examples = work->examples + set * work->capacity * width;
    double *range = work->ranges + 2 * (set * work->columns + column);
    double low = INFINITY;
    double high = -INFINITY;
    for (i64 j = first; point && j < end; j++) {
        low = min_f64(point[j], low);
        high = max_f64(point[j], high);
    }
    for (const double *row = examples; row < examples + count * width; row += width) {
        if (column == 0) {
            low = min_f64(row[inputs], low);
            high = max_f64(row[inputs], high);
        }
        for (i64 j = first; j < end; j++) {
            low = min_f64(row[j], low);
            high = max_f64(row[j], high);
        }
    }
    range[0] = count ? low + (high - low) / 2 : NAN;
    range[1] = count ? high - low : 0;
    for (double *row = examples; row < examples + count * width; row += width) {
        for (i64 j = first; j < end; j++)
            row[j] = to_input(row[j], range, work->settings->contrast);
        if (column == 0) row[inputs] = to_net_units(row[inputs], range);
    }
}

/* Fills one set: its examples in random order, their ranges, and the starting weights of the nets
 * from `first_net` on. The target shares the range of y's lags; so does the point, if there is one.
 */
static void prepare_set(const net_work *work, const question *asked, i64 set, i64 first_net) {
    const ts_windows *windows = work->windows;
    const ts_net *settings = work->settings;
    const i64 inputs = settings->training.inputs;
    const i64 width = inputs + 1;
    lead_offsets(windows, work->columns, 1, asked->lead, work->offsets);
    const i64 count = choose_examples(work, asked);
    work->counts[set] = count;
    const uint64_t key = mix(mix(settings->seed, settings->first_row + asked->origin),
                             settings->select == TS_SIMILAR ? asked->step : asked->lead - 1);
    for (i64 i = count - 1; i > 0; i--) {
        const i64 other = (i64)(mix(mix(key, -1), i) % (uint64_t)(i + 1));
        const i64 place = work->places[other];
        work->places[other] = work->places[i];
        work->places[i] = place;
    }
    double *examples = work->examples + set * work->capacity * width;
    for (i64 e = 0; e < count; e++) {
        const i64 s = work->places[e];
        for (i64 j = 0; j < inputs; j++)
            examples[e * width + j] = windows->values[s + work->offsets[j]];
        examples[e * width + inputs] =
            windows->levels[s + asked->lead] - (windows->difference ? windows->levels[s] : 0);
    }
    for (i64 c = 0; c < work->columns; c++) scale_column_of_set(work, asked->point, set, c);
    const i64 size = weight_count(&settings->training);
    for (i64 net = 0; net < settings->nets; net++)
        for (i64 w = 0; w < size; w++)
            work->weights[(set * settings->nets + net) * size + w] =
                (double)(mix(mix(key, first_net + net), w) >> 11) * 0x1p-53 - 0.5;
}

/* Trains the nets of the first `sets` sets. */
static int train_sets(const net_work *work, i64 sets, const ts_stop *stop) {
    const ts_lessons lessons = {
        work->examples,       work->counts,  work->capacity, sets * work->settings->nets,
        work->settings->nets, work->weights, work->epochs};
    return backprop_train(&work->settings->training, &lessons, stop);
}

/* The mean answer of one set's nets, or the question's last level if they had no example. */
static double net_answer(const net_work *work, const double *weights, const double *ranges,
                         const question *asked) {
    const ts_training *shape = &work->settings->training;
    if (isnan(ranges[0])) return asked->last;
    for (i64 j = 0; j < shape->inputs; j++)
        work->inputs[j] = to_input(asked->point[j], ranges + 2 * (j / work->windows->dim),
                                   work->settings->contrast);
    double total = 0;
    for (i64 net = 0; net < work->settings->nets; net++)
        total += net_output(shape, weights + net * weight_count(shape), work->inputs, work->hidden);
    const double value = ranges[0] + (total / (double)work->settings->nets - 0.5) / 0.6 * ranges[1];
    return work->windows->difference ? asked->last + value : value;
}

/* Writes the answer to each of `count` questions, and trains the nets that they need. In the
 * first round of a batch every origin asks, so set and slot agree. Nets of recent examples are
 * then kept for the later steps of an iterated forecast. */
static int net_step(const net_work *work, const question *asked, i64 count, int first_round,
                    int direct, double *answers, const ts_stop *stop) {
    const ts_net *settings = work->settings;
    const int whole = settings->select == TS_ALL;
    const int training = !whole && (settings->select == TS_SIMILAR || first_round || direct);
    if (training) {
        for (i64 q = 0; q < count && !stop_requested(stop); q++) prepare_set(work, asked + q, q, 0);
        const int status = stop_requested(stop) ? TS_STOPPED : train_sets(work, count, stop);
        if (status != TS_OK) return status;
    }
    const i64 size = settings->nets * weight_count(&settings->training);
    for (i64 q = 0; q < count; q++) {
        const i64 set = whole ? asked[q].lead - 1 : training ? q : asked[q].slot;
        answers[q] = net_answer(work, (whole ? settings->weights : work->weights) + set * size,
                                (whole ? settings->ranges : work->ranges) + set * 2 * work->columns,
                                asked + q);
    }
    return TS_OK;
}

/* Trains nets first_net, first_net + 1, ... of one lead on all the examples before `origin`. */
static int net_train_whole(const ts_windows *windows, const ts_net *settings, i64 origin, i64 lead,
                           i64 first_net, double *weights, double *ranges, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const i64 columns = settings->training.inputs / windows->dim;
    const net_work work = net_take(windows, settings, columns, 1, &arena);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    const question asked = {NULL, 0, origin, lead, 0, 0, 0};
    prepare_set(&work, &asked, 0, first_net);
    const int status = train_sets(&work, 1, stop);
    memcpy(weights, work.weights,
           (size_t)(settings->nets * weight_count(&settings->training)) * sizeof *weights);
    memcpy(ranges, work.ranges, (size_t)(2 * columns) * sizeof *ranges);
    return arena_release(&arena, status);
}
