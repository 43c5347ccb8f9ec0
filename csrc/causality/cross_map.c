/* Estimates of causes from an effect's neighbours. One search serves all the causes, which lie in
 * the lanes; and one sorted list of points serves all the libraries. */
#pragma once
#include "cross_map.h"
#include "../base/linalg.c"

enum { TILE_VECTORS = TS_CAUSES_A_TILE / VD, RADIX_BITS = 11, RADIX = 1 << RADIX_BITS };

/* The weight exp(-distance / nearest), which is below 1e-26 for an empty slot. */
TS_INLINE vd simplex_weight(vd distance, vd nearest) {
    const vd ratio = vd_min(vd_div(distance, vd_max(nearest, vd_set(1e-300))), vd_set(60));
    return vd_div(logistic(vd_sub(vd_set(0), ratio)), logistic(ratio));
}

/* Writes the neighbours' `weights`, (count, k), which add up to 1 in each row. It needs VD spare
 * entries. */
static void weigh_table(const ts_neighbour_table *table, double *weights) {
    const i64 k = table->k;
    const i64 size = table->count * k;
    for (i64 i = 0; i < table->count; i++)
        for (i64 j = i * k; j < (i + 1) * k; j++)
            weights[j] = table->distances[j] / max_f64(table->distances[i * k], 1e-300);
    for (i64 j = 0; j < size; j += VD)
        vd_store(weights + j, simplex_weight(vd_load(weights + j), vd_set(1)));
    for (double *row = weights; row < weights + size; row += k) {
        double total = 0;
        for (i64 j = 0; j < k; j++) total += row[j];
        for (i64 j = 0; j < k; j++) row[j] /= total;
    }
}

/* Each tile holds TS_CAUSES_A_TILE standardised causes, by time and cause. Writes the correlation
 * of each cause with its estimates, or 0 if either is constant. */
static int cross_skills(const ts_neighbour_table *table, const double *tiles, i64 tile_count,
                        i64 length, double *skills, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    double *weights = TAKE_ZEROS(&arena, double, table->count * table->k + VD);
    if (!arena.failed) weigh_table(table, weights);
    for (i64 tile = 0; tile < tile_count && !arena.failed; tile++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        const double *causes = tiles + tile * length * TS_CAUSES_A_TILE;
        double sums[5][TS_CAUSES_A_TILE] = {{0}};
        double count = 0;
        for (i64 i = 0, at = 0; i < table->count; i++, at += table->k) {
            if (table->neighbours[at] < 0) continue;
            vd estimates[TILE_VECTORS];
            TS_UNROLLED_FOR (int v = 0; v < TILE_VECTORS; v++) estimates[v] = vd_set(0);
            for (i64 j = at; j < at + table->k && table->neighbours[j] >= 0; j++)
                TS_UNROLLED_FOR (int v = 0; v < TILE_VECTORS; v++)
                    estimates[v] =
                        vd_fma(vd_set(weights[j]),
                               vd_load(causes + table->neighbours[j] * TS_CAUSES_A_TILE + v * VD),
                               estimates[v]);
            TS_UNROLLED_FOR (int v = 0; v < TILE_VECTORS; v++) {
                const vd a = estimates[v];
                const vd b = vd_load(causes + table->rows[i] * TS_CAUSES_A_TILE + v * VD);
                const vd parts[] = {a, b, vd_mul(a, a), vd_mul(b, b), vd_mul(a, b)};
                TS_UNROLLED_FOR (int s = 0; s < 5; s++)
                    vd_store(sums[s] + v * VD, vd_add(vd_load(sums[s] + v * VD), parts[s]));
            }
            count++;
        }
        for (int c = 0; c < TS_CAUSES_A_TILE; c++) {
            const double a = sums[2][c] - sums[0][c] * sums[0][c] / count;
            const double b = sums[3][c] - sums[1][c] * sums[1][c] / count;
            const double both = sums[4][c] - sums[0][c] * sums[1][c] / count;
            *skills++ =
                a > 1e-12 * count && b > 1e-12 * count ? clamp(both / sqrt(a * b), -1, 1) : 0;
        }
    }
    return arena_release(&arena, TS_OK);
}

/* The leading 2 * RADIX_BITS bits of a squared distance as a float, which order as it does. */
TS_INLINE uint32_t coarse_key(double square) {
    const float single = (float)min_f64(square, 1e38);
    uint32_t bits;
    memcpy(&bits, &single, sizeof bits);
    return bits >> (31 - 2 * RADIX_BITS);
}

/* Writes the `order` of `count` points by distance, and then by place: by radix on the leading
 * bits, and then by insertion. `keys` and `spare` are scratch of the same length. */
static void order_by_distance(const double *squares, i64 count, uint32_t *keys, uint32_t *spare,
                              uint32_t *order) {
    uint32_t low[RADIX + 1] = {0}, high[RADIX + 1] = {0};
    for (i64 i = 0; i < count; i++) keys[i] = coarse_key(squares[i]);
    for (i64 i = 0; i < count; i++) {
        low[1 + keys[i] % RADIX]++;
        high[1 + keys[i] / RADIX]++;
    }
    for (int b = 0; b < RADIX; b++) {
        low[b + 1] += low[b];
        high[b + 1] += high[b];
    }
    for (i64 i = 0; i < count; i++) spare[low[keys[i] % RADIX]++] = (uint32_t)i;
    for (i64 i = 0; i < count; i++) order[high[keys[spare[i]] / RADIX]++] = spare[i];
    for (i64 i = 1, j; i < count; i++) {
        const uint32_t point = order[i];
        for (j = i; j > 0 && squares[order[j - 1]] > squares[point]; j--) order[j] = order[j - 1];
        order[j] = point;
    }
}

/* Hands each point in turn to those libraries of one word that hold it and still lack neighbours.
 * `listed` has their squared distances, and then their values, by rank and library. */
static void estimate_word(const ts_libraries *given, i64 word, i64 query, const uint32_t *order,
                          const double *squares, double *listed, double *estimates) {
    enum { WORD = TS_LIBRARIES_A_WORD };
    const i64 k = given->k;
    const i64 lanes = min_i64(given->libraries - word * WORD, WORD);
    uint64_t open = lanes < WORD ? ((uint64_t)1 << lanes) - 1 : ~(uint64_t)0;
    double *values = listed + k * WORD;
    i64 filled[WORD] = {0};
    for (i64 i = 0; i < k * WORD; i++) {
        listed[i] = 1e300;
        values[i] = 0;
    }
    for (i64 rank = 0; rank < given->count && open; rank++) {
        const i64 point = order[rank];
        uint64_t takers = given->members[word * given->count + point] & open;
        if (!takers || llabs(given->times[point] - given->times[query]) <= given->exclude) continue;
        for (; takers; takers &= takers - 1) {
            const int lane = lowest_of_64(takers);
            listed[filled[lane] * WORD + lane] = squares[point];
            values[filled[lane] * WORD + lane] = given->values[point];
            open ^= (uint64_t)(++filled[lane] == k) << lane;
        }
    }
    for (int lane = 0; lane < WORD; lane += VD) {
        const vd nearest = vd_sqrt(vd_load(listed + lane));
        vd sum = vd_set(0);
        vd total = sum;
        for (i64 at = lane; at < k * WORD; at += WORD) {
            const vd weight = simplex_weight(vd_sqrt(vd_load(listed + at)), nearest);
            sum = vd_fma(weight, vd_load(values + at), sum);
            total = vd_add(total, weight);
        }
        vd_store(estimates + lane, vd_div(sum, total));
    }
    for (int lane = 0; lane < WORD; lane++) estimates[lane] = filled[lane] ? estimates[lane] : NAN;
}

/* Writes the `estimates`, by query and library, in whole words of libraries. A library with no
 * neighbour for a query gives NaN. */
static int cross_estimates(const ts_libraries *given, const i64 *queries, i64 count,
                           double *estimates, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const i64 n = given->count;
    const i64 words = (given->libraries + TS_LIBRARIES_A_WORD - 1) / TS_LIBRARIES_A_WORD;
    double *squares = TAKE(&arena, double, n);
    double *listed = TAKE(&arena, double, 2 * given->k * TS_LIBRARIES_A_WORD);
    uint32_t *order = TAKE(&arena, uint32_t, 3 * n);
    for (i64 q = 0; q < count && !arena.failed; q++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        clear(squares, n);
        for (const double *row = given->points; row < given->points + given->terms * n; row += n) {
            const double wanted = row[queries[q]];
            for (i64 i = 0; i < n; i++) squares[i] += (row[i] - wanted) * (row[i] - wanted);
        }
        order_by_distance(squares, n, order + n, order + 2 * n, order);
        for (i64 word = 0; word < words; word++, estimates += TS_LIBRARIES_A_WORD)
            estimate_word(given, word, queries[q], order, squares, listed, estimates);
    }
    return arena_release(&arena, TS_OK);
}
