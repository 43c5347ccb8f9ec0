/* A k-d tree with eight children to a node, for data of low intrinsic dimension.
 *
 * A child's box gives a lower bound by the very operations of the exact sum. Rounding is
 * monotone, so no margin is needed. Splits compare (value, time), which keeps the tree balanced
 * among duplicates, and each child knows its first and last time, which serves causal queries
 * and ties. The tree is complete: the children of node i are nodes 8 i to 8 i + 7 of the next
 * level.
 *
 * Leaves hold their points in float32, centred, scaled and weighted. That only rules points out:
 * each that may lie within the bound, for all that rounding can do, is then measured exactly.
 */
#pragma once
#include "neighbors_exact.c"
#include "../base/statistics.h"

enum { FAN = 8, LEAF_POINTS = 128, TREE_MAX_TERMS = 64, TREE_MAX_LEVELS = 16, SPLIT_SAMPLE = 31 };

/* A leaf is measured in runs of points, of which the last is filled up with infinity. */
enum { LEAF_RUN = VD == 2 ? 16 : 32, LEAF_VECTORS = LEAF_RUN / VF, GUESS_LANES = 16 };

/* Above this, leaves are gathered from the series at each visit, to keep memory linear in it. */
#define LEAF_COPY_BYTES (40 << 20)

typedef struct {
    i64 term;
    double pivot;
} plane;

typedef struct {
    i64 parts;  /* children of the root: 2, 4 or 8; each can be grown by another thread */
    int levels; /* of nodes; the children of the last level are leaves */
    int form;
    i64 leaves;
    i64 *order, *spare; /* the points, leaf by leaf and in time order within one */
    i64 *leaf_start;
    plane *planes; /* by the first leaf on the upper side; only for finding a home leaf */
    double *boxes[TREE_MAX_LEVELS]; /* for each node and term: FAN lows, then FAN highs */
    i64 *times[TREE_MAX_LEVELS];    /* for each node: FAN first times, then FAN last */
    float *copies;                  /* for each leaf, run and term: its points' values */
    /* A term's copy is (value - centre) * scale, so a sum of copies is `gain` times the true one.
     * `least_slack` is what underflow can add to that, or infinity where copies cannot serve. */
    double centres[TREE_MAX_TERMS], scales[TREE_MAX_TERMS], gain, least_slack;
} tree;

/* Chooses the centres and the scales of the copies, given the `points` in `order`. */
static void scale_copies(tree *forest, const ts_library *library, i64 points) {
    const i64 *order = forest->order;
    double largest = 0;
    int is_ordinary = 1;
    for (i64 j = 0; j < library->terms; j++) {
        const double *term = library->values + library->offsets[j];
        const double weight = library->weights[j];
        forest->centres[j] =
            median_of_three(term[order[0]], term[order[points / 2]], term[order[points - 1]]);
        forest->scales[j] = library->manhattan ? weight : sqrt(weight);
        largest = max_f64(forest->scales[j], largest);
        is_ordinary &= weight >= 1e-60 && weight <= 1e60;
    }
    /* The largest copy is about 1e15, which leaves the most room below it and none can overflow. */
    i64 lowest = INT64_MAX;
    i64 highest = INT64_MIN;
    for (i64 j = 0; j < library->terms; j++) {
        lowest = min_i64(lowest, library->offsets[j]);
        highest = max_i64(highest, library->offsets[j]);
    }
    const double size = largest_size(library->values + library->first + lowest,
                                     library->end - library->first + highest - lowest);
    is_ordinary &= size >= 1e-90 && size <= 1e90;
    const double scale = is_ordinary ? 1e15 / (size * largest) : 1;
    for (i64 j = 0; j < library->terms; j++) forest->scales[j] *= is_ordinary ? scale : 0;
    forest->gain = library->manhattan ? scale : scale * scale;
    forest->least_slack = is_ordinary ? 1e-30 + 1e-250 * forest->gain : INFINITY;
}

/* Writes the copies of one term of a run. */
TS_INLINE void copy_run(const tree *forest, i64 term, const double *values, float *out) {
    const double centre = forest->centres[term];
    const double scale = forest->scales[term];
    for (int lane = 0; lane < LEAF_RUN; lane++)
        out[lane] = (float)((values[lane] - centre) * scale);
}

/* A query as the leaves see it. Each sum of copies, and `gain` times the true sum, is at most
 * SUM_TOLERANCE times the other, plus `slack`. */
typedef struct {
    float point[TREE_MAX_TERMS];
    double slack;
} rough_query;
static const double SUM_TOLERANCE = 1.002;

/* Rounding moves a distance by at most m, which is 2^-22 of the query's length, and by a tiny share
 * of itself. For squares, (d + m)^2 <= 1.001 d^2 + 1001 m^2. */
TS_INLINE void copy_query(const tree *forest, const nearest *best, rough_query *query,
                          const int form) {
    double size = 0;
    for (i64 j = 0; j < best->library->terms; j++) {
        const double value = (best->query.point[j] - forest->centres[j]) * forest->scales[j];
        query->point[j] = (float)clamp(value, -1e30, 1e30);
        size += form == ABSOLUTE_VALUES ? fabs(value) : value * value;
    }
    query->slack = forest->least_slack + size * (form == ABSOLUTE_VALUES ? 0x1p-22 : 0x1p-34);
    if (!(size < (form == ABSOLUTE_VALUES ? 1e30 : 1e36))) query->slack = INFINITY;
}

/* The value of this `rank`, from 0, among a few values, which have room to fill their last vector.
 */
static double select_rank(double *values, int count, int rank) {
    /* Counting has no branch to mispredict, which wins at these sizes. */
    for (int i = count; i < round_up(count, VD); i++) values[i] = INFINITY;
    static const double late[2] = {0, -INFINITY};
    double chosen = -INFINITY;
    for (int i = 0; i < count; i += VD) {
        vd below = vd_set(0);
        for (int j = 0; j < count; j++)
            below = vd_count_less(below, vd_set(values[j]), vd_load(values + i));
        i64 ranks[VD];
        memcpy(ranks, &below, sizeof below);
        for (int lane = 0; lane < VD; lane++)
            chosen = max_f64(values[i + lane] + late[ranks[lane] > rank], chosen);
    }
    return chosen;
}

/* Splits order[first, end) near the median of its widest term. Both sides stay in time order. */
static i64 tree_split(const tree *forest, const ts_library *library, i64 first, i64 end,
                      plane *cut) {
    i64 *order = forest->order + first;
    i64 *spare = forest->spare + first;
    const i64 count = end - first;
    cut->term = 0;
    cut->pivot = INFINITY;
    if (count < 2) return end;
    const int samples = (int)min_i64(count, count > 256 ? SPLIT_SAMPLE : 7);
    i64 picks[SPLIT_SAMPLE], picked[SPLIT_SAMPLE];
    for (int i = 0; i < samples; i++) {
        picks[i] = (i64)((i + 0.5) / samples * (double)count);
        picked[i] = order[picks[i]];
    }
    i64 chosen = 0;
    double widest = -1;
    for (i64 j = 0; j < library->terms; j++) {
        const double *term = library->values + library->offsets[j];
        double low = INFINITY;
        double high = -INFINITY;
        for (int i = 0; i < samples; i++) {
            low = min_f64(term[picked[i]], low);
            high = max_f64(term[picked[i]], high);
        }
        const double width =
            library->weights[j] * (high - low) * (library->manhattan ? 1 : high - low);
        chosen = width > widest ? j : chosen;
        widest = max_f64(width, widest);
    }
    const double *axis = library->values + library->offsets[chosen];
    double sample[SPLIT_SAMPLE + VD];
    for (int i = 0; i < samples; i++) sample[i] = axis[picked[i]];
    const double pivot = select_rank(sample, samples, samples / 2);
    cut->term = chosen;
    cut->pivot = pivot;
    int ties_left = samples / 2;
    for (int i = 0; i < samples; i++) ties_left -= sample[i] < pivot;
    i64 tie_end = 0;
    for (int i = 0; i < samples; i++) {
        const int tie = sample[i] == pivot;
        tie_end = tie && ties_left == 0 ? picks[i] : tie_end;
        ties_left -= tie;
    }

    /* Values equal to the pivot go left before tie_end, and right from there on. */
    i64 left = partition_below(axis, nextafter(pivot, INFINITY), order, tie_end, order, spare);
    left += partition_below(axis, pivot, order + tie_end, count - tie_end, order + left,
                            spare + tie_end - left);
    memcpy(order + left, spare, (size_t)(count - left) * sizeof *order);
    return first + left;
}

/* Fills leaf_start inside [leaf, leaf + leaves), down to stretches of `grain` leaves. */
static void tree_divide(const tree *forest, const ts_library *library, i64 leaf, i64 leaves,
                        i64 grain) {
    if (leaves <= grain) return;
    i64 *start = forest->leaf_start + leaf;
    start[leaves / 2] =
        tree_split(forest, library, start[0], start[leaves], forest->planes + leaf + leaves / 2);
    tree_divide(forest, library, leaf, leaves / 2, grain);
    tree_divide(forest, library, leaf + leaves / 2, leaves / 2, grain);
}

/* Takes the memory of a tree of so many usable points, and splits them into its parts. */
static void tree_plant(tree *forest, const ts_library *library, i64 points, ts_arena *arena) {
    int depth = 1;
    while (points > (i64)LEAF_POINTS << depth) depth++;
    forest->form = form_of(library);
    forest->levels = (depth + 2) / 3;
    forest->leaves = (i64)1 << depth;
    forest->parts = forest->leaves >> 3 * (forest->levels - 1);
    forest->order = TAKE(arena, i64, points + 1);
    forest->spare = TAKE(arena, i64, points);
    forest->leaf_start = TAKE(arena, i64, forest->leaves + 1);
    forest->planes = TAKE(arena, plane, forest->leaves);
    for (i64 level = 0, nodes = 1; level < forest->levels; nodes *= level++ ? FAN : forest->parts) {
        forest->boxes[level] = TAKE(arena, double, nodes * library->terms * 2 * FAN);
        forest->times[level] = TAKE(arena, i64, nodes * 2 * FAN);
    }
    const i64 values = (points + forest->leaves * LEAF_RUN) * library->terms;
    forest->copies = values < LEAF_COPY_BYTES / 4 ? TAKE(arena, float, values) : NULL;
    if (arena->failed) return;

    for (i64 s = library->first, at = 0; s < library->end; s++) {
        forest->order[at] = s;
        at += library->usable[s] != 0;
    }
    scale_copies(forest, library, points);
    forest->leaf_start[0] = 0;
    forest->leaf_start[forest->leaves] = points;
    tree_divide(forest, library, 0, forest->leaves, forest->leaves / forest->parts);
    /* The root may have fewer than FAN children. The rest lie infinitely far off. */
    for (i64 i = 0; i < library->terms * 2 * FAN; i++)
        forest->boxes[0][i] = i / FAN % 2 ? -INFINITY : INFINITY;
}

/* Where a leaf's copies begin. Each leaf may waste one run, so its place does not depend on the
 * leaves of other parts. */
TS_INLINE float *leaf_copy(const tree *forest, i64 terms, i64 leaf) {
    return forest->copies + ((uint64_t)forest->leaf_start[leaf] / LEAF_RUN + (uint64_t)leaf) *
                                LEAF_RUN * (uint64_t)terms;
}

/* Works out the box and the times of one child of a node on `level`, and of all below it. */
static void tree_enclose(const tree *forest, const ts_library *library, int level, i64 child) {
    const i64 terms = library->terms;
    double *box = forest->boxes[level] + child / FAN * terms * 2 * FAN + child % FAN;
    i64 *times = forest->times[level] + child / FAN * 2 * FAN + child % FAN;
    times[0] = INT64_MAX;
    times[FAN] = -1;
    if (level + 1 < forest->levels) {
        for (int c = 0; c < FAN; c++) {
            tree_enclose(forest, library, level + 1, child * FAN + c);
            times[0] = min_i64(times[0], forest->times[level + 1][child * 2 * FAN + c]);
            times[FAN] = max_i64(times[FAN], forest->times[level + 1][child * 2 * FAN + FAN + c]);
        }
        const double *inner = forest->boxes[level + 1] + child * terms * 2 * FAN;
        for (i64 j = 0; j < terms; j++, inner += 2 * FAN, box += 2 * FAN) {
            box[0] = INFINITY;
            box[FAN] = -INFINITY;
            for (int c = 0; c < FAN; c++) {
                box[0] = min_f64(inner[c], box[0]);
                box[FAN] = max_f64(inner[FAN + c], box[FAN]);
            }
        }
        return;
    }
    const i64 first = forest->leaf_start[child];
    const i64 count = forest->leaf_start[child + 1] - first;
    const i64 *points = forest->order + first;
    if (count) {
        times[0] = points[0];
        times[FAN] = points[count - 1];
    }
    for (i64 j = 0; j < terms; j++, box += 2 * FAN) {
        const double *term = library->values + library->offsets[j];
        vd low = vd_set(INFINITY);
        vd high = vd_set(-INFINITY);
        for (i64 i = 0; i < count; i += LEAF_RUN) {
            double run[LEAF_RUN];
            TS_UNROLLED_FOR (int v = 0; v < LEAF_RUN / VD; v++) {
                double lanes[VD];
                for (int lane = 0; lane < VD; lane++)
                    lanes[lane] = term[points[min_i64(i + v * VD + lane, count - 1)]];
                const vd value = vd_load(lanes);
                low = vd_min(low, value);
                high = vd_max(high, value);
                vd_store(run + v * VD, value);
            }
            if (!forest->copies) continue;
            float *copy = leaf_copy(forest, terms, child) + i * terms + j * LEAF_RUN;
            copy_run(forest, j, run, copy);
            for (i64 lane = count - i; lane < LEAF_RUN && !j; lane++) copy[lane] = INFINITY;
        }
        box[0] = vd_lowest(low);
        box[FAN] = vd_highest(high);
    }
}

/* Splits one part down to its leaves, and works out their boxes. */
static void tree_grow(const tree *forest, const ts_library *library, i64 part) {
    const i64 leaves = forest->leaves / forest->parts;
    tree_divide(forest, library, part * leaves, leaves, 1);
    tree_enclose(forest, library, 0, part);
}

/* Starts to fetch a leaf's points. */
TS_INLINE void prefetch_leaf(const tree *forest, i64 terms, i64 leaf) {
    const i64 first = forest->leaf_start[leaf];
    const i64 end = forest->leaf_start[leaf + 1];
    prefetch_range(forest->order + first, forest->order + end);
    if (forest->copies)
        prefetch_range(leaf_copy(forest, terms, leaf),
                       leaf_copy(forest, terms, leaf) + round_up(end - first, LEAF_RUN) * terms);
}

/* The leaf in whose cell `point`, of shape (terms), lies. */
TS_INLINE i64 home_leaf(const tree *forest, const double *point) {
    i64 leaf = 0;
    for (i64 half = forest->leaves / 2; half; half /= 2) {
        const plane *cut = forest->planes + leaf + half;
        leaf += half & -(i64)(point[cut->term] >= cut->pivot);
    }
    return leaf;
}

/* A large tree is out of cache, so a query's own leaf is fetched while earlier queries run. */
static void tree_prefetch(const tree *forest, i64 terms, i64 leaf) {
    const double *box = forest->boxes[forest->levels - 1] + leaf / FAN * terms * 2 * FAN;
    prefetch_range(box, box + terms * 2 * FAN);
    prefetch_leaf(forest, terms, leaf);
}

/* Writes the copies, (terms, LEAF_RUN), of a leaf's run that begins with its i-th point. */
static void gather_run(const tree *forest, const ts_library *library, i64 leaf, i64 i,
                       float *copies) {
    const i64 *points = forest->order + forest->leaf_start[leaf] + i;
    const i64 count = forest->leaf_start[leaf + 1] - forest->leaf_start[leaf] - i;
    for (i64 j = 0; j < library->terms; j++) {
        double run[LEAF_RUN];
        for (int lane = 0; lane < LEAF_RUN; lane++)
            run[lane] = library->values[points[min_i64(lane, count - 1)] + library->offsets[j]];
        copy_run(forest, j, run, copies + j * LEAF_RUN);
    }
    for (i64 lane = count; lane < LEAF_RUN; lane++) copies[lane] = INFINITY;
}

/* Writes the rough sums, (LEAF_VECTORS), of a leaf's run that begins with its i-th point. */
TS_INLINE void leaf_sums(const tree *forest, const ts_library *library, const rough_query *query,
                         i64 leaf, i64 i, vf *sums, const int form) {
    const i64 terms = library->terms;
    float gathered[TREE_MAX_TERMS * LEAF_RUN];
    const float *copies = gathered;
    if (forest->copies) copies = leaf_copy(forest, terms, leaf) + i * terms;
    else gather_run(forest, library, leaf, i, gathered);
    TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++) sums[v] = vf_set(0);
    for (i64 j = 0; j < terms; j++)
        TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++) {
            const vf away =
                vf_sub(vf_set(query->point[j]), vf_load(copies + j * LEAF_RUN + v * VF));
            sums[v] = form == ABSOLUTE_VALUES ? vf_add(sums[v], vf_abs(away))
                                              : vf_fma(away, away, sums[v]);
        }
}

/* Replaces the sums of the listed points by exact ones, four at a time. */
TS_INLINE void measure_listed(shortlist *list, const nearest *best, const int form) {
    const ts_library *library = best->library;
    for (i64 i = 0; i < list->count; i += 4) {
        const double *points[4];
        vd sums[4 / VD + (VD > 4)];
        TS_UNROLLED_FOR (int lane = 0; lane < 4; lane++)
            points[lane] = library->values + list->indices[min_i64(i + lane, list->count - 1)];
        TS_UNROLLED_FOR (int v = 0; v < 4; v += VD) sums[v / VD] = vd_set(0);
        for (i64 j = 0; j < library->terms; j++)
            TS_UNROLLED_FOR (int v = 0; v < 4; v += VD) {
                double lanes[VD];
                TS_UNROLLED_FOR (int lane = 0; lane < VD; lane++)
                    lanes[lane] = points[(v + lane) % 4][library->offsets[j]];
                const vd away = vd_sub(vd_set(best->query.point[j]), vd_load(lanes));
                sums[v / VD] = add_term(sums[v / VD], away, vd_set(library->weights[j]), form);
            }
        TS_UNROLLED_FOR (int v = 0; v < 4; v += VD) vd_store(list->sums + i + v, sums[v / VD]);
    }
}

/* Measures the listed points, and offers those that lie within the bound. */
TS_INLINE void offer_listed(shortlist *list, nearest *best, const int form) {
    measure_listed(list, best, form);
    i64 kept = 0;
    for (i64 i = 0; i < list->count; i++) {
        list->sums[kept] = list->sums[i];
        list->indices[kept] = list->indices[i];
        kept += list->sums[i] <= best->bound;
    }
    list->count = kept;
    shortlist_offer(list, best);
}

enum { FLAGGED_AT_ONCE = 128 };

/* Sets a bit for each of `count` points of a leaf, from its `first`, that may lie within the bound.
 */
TS_INLINE void flag_close_points(const tree *forest, const nearest *best, const rough_query *query,
                                 i64 leaf, i64 first, i64 count, uint64_t *flags, const int form) {
    const double limit = best->bound * (SUM_TOLERANCE * forest->gain) + query->slack;
    TS_UNROLLED_FOR (int i = 0; i < FLAGGED_AT_ONCE; i += LEAF_RUN) {
        if (i >= count) break;
        unsigned close = ~0u >> (32 - min_i64(LEAF_RUN, count - i));
        if (limit < 1e38) { /* and then the infinite filling of a run is never close */
            vf sums[LEAF_VECTORS];
            leaf_sums(forest, best->library, query, leaf, first + i, sums, form);
            close = 0;
            TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++)
                close |= vf_le(sums[v], vf_set((float)limit)) << (v * VF);
        }
        flags[i / 64] |= (uint64_t)close << i % 64;
    }
}

/* Lists the points that may lie within the bound. Returns the work done, in vectors of FAN terms.
 */
TS_INLINE i64 visit_leaf(const tree *forest, nearest *best, const rough_query *query,
                         shortlist *list, i64 leaf, const int form) {
    const i64 first = forest->leaf_start[leaf];
    const i64 count = forest->leaf_start[leaf + 1] - first;
    const i64 most_listed = min_i64(2 * best->k + 16, SHORTLIST - LISTED_AT_ONCE);
    for (i64 i = 0; i < count; i += FLAGGED_AT_ONCE) {
        uint64_t flags[FLAGGED_AT_ONCE / 64] = {0};
        flag_close_points(forest, best, query, leaf, i, min_i64(FLAGGED_AT_ONCE, count - i), flags,
                          form);
        const i64 *points = forest->order + first + i;
        /* One loop over both words, since where each loop ends cannot be predicted. */
        while (flags[0] | flags[1]) {
            const int is_late = !flags[0];
            const uint64_t word = is_late ? flags[1] : flags[0];
            const uint64_t rest = word & (word - 1);
            flags[0] = is_late ? 0 : rest;
            flags[1] = is_late ? rest : flags[1];
            const i64 point = points[64 * is_late + lowest_of_64(word)];
            shortlist_add(list, best, 0, point);
            if (list->count < most_listed) continue;
            offer_listed(list, best, form);
            if (nearest_settled(best, point)) break; /* since the later points come after it */
        }
    }
    /* Offers pay once they can bring the bound in by enough. */
    if (best->bound == INFINITY ? best->filled + list->count >= best->k
                                : best->filled && 4 * list->count >= best->k)
        offer_listed(list, best, form);
    return (count / VF / GROUP_VECTORS + 1) * (forest->copies ? 1 : 8) * best->library->terms;
}

/* A radius that holds `rank` points of a leaf: that of so many of the minima of its lanes. */
TS_INLINE double leaf_radius(const tree *forest, const ts_library *library,
                             const rough_query *query, i64 leaf, int rank, const int form) {
    enum { VECTORS = GUESS_LANES / VF };
    const i64 count = forest->leaf_start[leaf + 1] - forest->leaf_start[leaf];
    if (count < 2 * rank || rank > GUESS_LANES) return INFINITY;
    vf lowest[VECTORS];
    TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++) lowest[v] = vf_set(INFINITY);
    for (i64 i = 0; i < count; i += LEAF_RUN) {
        vf sums[LEAF_VECTORS];
        leaf_sums(forest, library, query, leaf, i, sums, form);
        TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++)
            lowest[v % VECTORS] = vf_min(sums[v], lowest[v % VECTORS]);
    }
    /* The answer is the least of the minima that have at least `rank` at or below them. */
    float minima[GUESS_LANES];
    TS_UNROLLED_FOR (int v = 0; v < VECTORS; v++) vf_store(minima + v * VF, lowest[v]);
    int32_t counts[GUESS_LANES] = {0};
    for (int other = 0; other < GUESS_LANES; other++)
        TS_LOOP_FOR(int lane = 0; lane < GUESS_LANES; lane++)
    counts[lane] += minima[other] <= minima[lane];
    int32_t bits[GUESS_LANES]; /* which order as the sums do, since none is negative */
    int32_t least = INT32_MAX;
    memcpy(bits, minima, sizeof bits);
    TS_LOOP_FOR(int lane = 0; lane < GUESS_LANES; lane++) {
        const int32_t candidate = bits[lane] | (counts[lane] < rank ? INT32_MAX : 0);
        least = candidate < least ? candidate : least;
    }
    float sum;
    memcpy(&sum, &least, sizeof sum);
    return (SUM_TOLERANCE * sum + query->slack) / forest->gain;
}

/* A bit for each of the FAN children whose gap is within the bound. */
TS_INLINE unsigned children_within(const double *gaps, double bound) {
    unsigned mask = 0;
    TS_UNROLLED_FOR (int v = 0; v < FAN; v += VD)
        mask |= vd_le(vd_load(gaps + v), vd_set(bound)) << v;
    return mask;
}

/* The least gap of the `open` children. It has no branch, since which is nearest cannot be
 * predicted. */
TS_INLINE double nearest_gap(const double *gaps, unsigned open) {
    static const double closed[2] = {INFINITY, 0};
    double least[2] = {INFINITY, INFINITY};
    TS_UNROLLED_FOR (int c = 0; c < FAN; c++)
        least[c % 2] = min_f64(gaps[c] + closed[open >> c & 1], least[c % 2]);
    return min_f64(least[0], least[1]);
}

/* The deepest level whose node above the query's own leaf holds every point within the bound, since
 * all the planes around it lie further off. It is `levels` if that leaf alone holds them. */
TS_INLINE int enclosing_level(const tree *forest, const nearest *best, i64 home, const int form) {
    const double *weights = best->library->weights;
    int level = 0;
    int is_enclosed = 1;
    i64 half = forest->leaves / 2;
    for (int below = forest->levels - 1; below >= 0; below--) {
        for (; half >> 3 * below; half /= 2) {
            const plane *cut = forest->planes + ((home & -half) | half);
            const double away = best->query.point[cut->term] - cut->pivot;
            const double size = form == ABSOLUTE_VALUES ? fabs(away) : away * away;
            is_enclosed &= (form == PLAIN_SQUARES ? size : weights[cut->term] * size) > best->bound;
        }
        level += is_enclosed;
    }
    return level;
}

/* Searches below one node of level `top`, depth first. Returns a rough count of cycles, and gives
 * up past `budget`. */
TS_INLINE i64 tree_walk(const tree *forest, nearest *best, const rough_query *rough, int top,
                        i64 node, i64 budget, const int form) {
    const ts_library *library = best->library;
    double gaps[TREE_MAX_LEVELS][FAN];
    unsigned waiting[TREE_MAX_LEVELS];
    i64 cycles = 0;
    const int limited = best->query.first > library->first || best->query.end < library->end;
    shortlist list;
    list.count = 0;
    if (top == forest->levels) {
        cycles = 80 + 3 * GROUP_VECTORS * visit_leaf(forest, best, rough, &list, node, form);
        offer_listed(&list, best, form);
        return cycles;
    }
    for (int level = top; cycles < budget; level++) {
        const double *box = forest->boxes[level] + node * library->terms * 2 * FAN;
        vd sum[FAN / VD];
        TS_UNROLLED_FOR (int v = 0; v < FAN / VD; v++) sum[v] = vd_set(0);
        for (i64 j = 0; j < library->terms; j++, box += 2 * FAN) {
            const vd wanted = vd_set(best->query.point[j]);
            const vd weight = vd_set(library->weights[j]);
            TS_UNROLLED_FOR (int v = 0; v < FAN / VD; v++) {
                const vd closest =
                    vd_min(vd_max(wanted, vd_load(box + v * VD)), vd_load(box + FAN + v * VD));
                sum[v] = add_term(sum[v], vd_sub(closest, wanted), weight, form);
            }
        }
        TS_UNROLLED_FOR (int v = 0; v < FAN / VD; v++) vd_store(gaps[level] + v * VD, sum[v]);
        waiting[level] = (1u << (level ? FAN : forest->parts)) - 1;
        cycles += 40 + 4 * library->terms * GROUP_VECTORS;
        for (;;) {
            const unsigned open = waiting[level] & children_within(gaps[level], best->bound);
            if (!open) {
                if (level-- == top) {
                    offer_listed(&list, best, form);
                    return cycles;
                }
                node /= FAN;
                continue;
            }
            /* The nearest child goes first, unless there is hardly a choice. */
            const int c = lowest_bit(
                count_bits(open) <= 2 && best->bound < INFINITY
                    ? open
                    : open & children_within(gaps[level], nearest_gap(gaps[level], open)));
            waiting[level] = open & ~(1u << c);
            const i64 *times = forest->times[level] + node * 2 * FAN + c;
            if (limited && (times[0] >= best->query.end || times[FAN] < best->query.first))
                continue;
            if (gaps[level][c] == best->bound && times[0] > best->bound_index) continue;
            if (level + 1 < forest->levels) {
                node = node * FAN + c;
                break;
            }
            const i64 work = visit_leaf(forest, best, rough, &list, node * FAN + c, form);
            cycles += 80 + 3 * GROUP_VECTORS * work;
        }
    }
    return cycles;
}

/* Without a bound, the query's own leaf gives one, if all of its points but the query itself count.
 * `home` is that leaf, or -1 if it is not known. */
TS_INLINE i64 tree_search(const tree *forest, nearest *best, i64 home, i64 budget, const int form) {
    const ts_query *query = &best->query;
    const int guesses = best->bound == INFINITY && query->first <= best->library->first &&
                        query->end >= best->library->end &&
                        query->skip_end - query->skip_first <= 1 && !query->needed;
    rough_query rough;
    copy_query(forest, best, &rough, form);
    int top = 0;
    i64 node = 0;
    if (guesses) {
        const int is_in_library = query->skip_first >= query->first &&
                                  query->skip_first < query->end &&
                                  query->skip_end > query->skip_first;
        const i64 leaf = home < 0 ? home_leaf(forest, query->point) : home;
        const int rank = (int)min_i64(best->k + is_in_library, GUESS_LANES + 1);
        nearest_restart(best, leaf_radius(forest, best->library, &rough, leaf, rank, form));
        top = enclosing_level(forest, best, leaf, form);
        node = top ? leaf >> 3 * (forest->levels - top) : 0;
    }
    return tree_walk(forest, best, &rough, top, node, budget, form);
}

/* Fills the list from the tree, by `tree_search` in the form of its distance. Returns a rough count
 * of cycles. */
static i64 search_tree(const tree *forest, nearest *best, i64 home, i64 budget) {
    switch (forest->form) {
    case SQUARES: return tree_search(forest, best, home, budget, SQUARES);
    case PLAIN_SQUARES: return tree_search(forest, best, home, budget, PLAIN_SQUARES);
    default: return tree_search(forest, best, home, budget, ABSOLUTE_VALUES);
    }
}
