/* A k-d tree with eight children to a node, for data of low intrinsic dimension.
 *
 * A child's box gives a lower bound by the very operations of the exact sum. Rounding is
 * monotone, so no margin is needed. Splits compare (value, time), which keeps the tree balanced
 * among duplicates, and each child knows its first and last time, which serves causal queries
 * and ties. The tree is complete: the children of node i are nodes 8 i to 8 i + 7 of the next
 * level.
 */

enum { FAN = 8, LEAF_POINTS = 64, TREE_MAX_TERMS = 64, TREE_MAX_LEVELS = 16, SPLIT_SAMPLE = 31 };

/* Above this, leaves are gathered from the series at each visit, to keep memory linear in it. */
#define LEAF_COPY_BYTES (40 << 20)

typedef struct {
    i64 term;
    double pivot;
} plane;

typedef struct {
    i64 parts;  /* children of the root: 2, 4 or 8; each can be grown by another thread */
    int levels; /* of nodes; the children of the last level are leaves */
    i64 leaves;
    i64 *order, *spare; /* the points, leaf by leaf and in time order within one */
    i64 *leaf_start;
    plane *planes; /* by the first leaf on the upper side; only for finding a home leaf */
    double *boxes[TREE_MAX_LEVELS]; /* for each node and term: FAN lows, then FAN highs */
    i64 *times[TREE_MAX_LEVELS];    /* for each node: FAN first times, then FAN last */
    double *copies;                 /* for each leaf: term by term, its points' values */
} tree;

static double select_rank(double *values, int count, int rank) {
    /* Counting has no branch to mispredict, which wins at these sizes. */
    for (int i = count; i < round_up(count, VD); i++) values[i] = INFINITY;
    double chosen = INFINITY;
    for (int i = 0; i < count; i++) {
        int up_to = 0;
        for (int j = 0; j < count; j += VD)
            up_to += count_bits(vd_le(vd_load(values + j), vd_set(values[i])));
        chosen = min_f64(up_to > rank ? values[i] : INFINITY, chosen);
    }
    return chosen;
}

/* Splits order[first, end) near the median of its widest term. Both sides stay in time order. */
static i64 tree_split(const tree *forest, const ts_library *library, i64 first, i64 end,
                      plane *cut) {
    i64 *order = forest->order + first, *spare = forest->spare + first;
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
        double low = INFINITY, high = -INFINITY;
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

static void tree_plant(tree *forest, const ts_library *library, i64 points, ts_arena *arena) {
    int depth = 1;
    while (points > (i64)LEAF_POINTS << depth) depth++;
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
    const i64 values = points * library->terms;
    forest->copies = values < LEAF_COPY_BYTES / 8 ? TAKE(arena, double, values + VD) : NULL;
    if (arena->failed) return;

    for (i64 s = library->first, at = 0; s < library->end; s++) {
        forest->order[at] = s;
        at += library->usable[s] != 0;
    }
    forest->leaf_start[0] = 0;
    forest->leaf_start[forest->leaves] = points;
    tree_divide(forest, library, 0, forest->leaves, forest->leaves / forest->parts);
    /* The root may have fewer than FAN children. The rest lie infinitely far off. */
    for (i64 i = 0; i < library->terms * 2 * FAN; i++)
        forest->boxes[0][i] = i / FAN % 2 ? -INFINITY : INFINITY;
    if (forest->copies) memset(forest->copies + values, 0, VD * sizeof(double));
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
    const i64 first = forest->leaf_start[child], count = forest->leaf_start[child + 1] - first;
    const i64 *points = forest->order + first;
    if (count) {
        times[0] = points[0];
        times[FAN] = points[count - 1];
    }
    for (i64 j = 0; j < terms; j++, box += 2 * FAN) {
        const double *term = library->values + library->offsets[j];
        double *copy = forest->copies ? forest->copies + first * terms + j * count : NULL;
        double low = INFINITY, high = -INFINITY;
        for (i64 i = 0; i < count; i++) {
            const double value = term[points[i]];
            low = min_f64(low, value);
            high = max_f64(high, value);
            if (copy) copy[i] = value;
        }
        box[0] = low;
        box[FAN] = high;
    }
}

static void tree_grow(const tree *forest, const ts_library *library, i64 part) {
    const i64 leaves = forest->leaves / forest->parts;
    tree_divide(forest, library, part * leaves, leaves, 1);
    tree_enclose(forest, library, 0, part);
}

TS_INLINE void prefetch_leaf(const tree *forest, i64 terms, i64 leaf) {
    const i64 first = forest->leaf_start[leaf], end = forest->leaf_start[leaf + 1];
    prefetch_range(forest->order + first, forest->order + end);
    if (forest->copies)
        prefetch_range(forest->copies + first * terms, forest->copies + end * terms);
}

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

TS_INLINE unsigned lanes_within(const vd *sum, double bound) {
    unsigned close = 0;
    TS_UNROLLED_FOR (int v = 0; v < 4; v++) close |= vd_le(sum[v], vd_set(bound)) << (v * VD);
    return close;
}

/* Returns the work done, in vectors of FAN terms. */
TS_INLINE i64
visit_leaf(const tree *forest, nearest *best, i64 leaf, const int manhattan) {
    const ts_library *library = best->library;
    const i64 first = forest->leaf_start[leaf], count = forest->leaf_start[leaf + 1] - first;
    const i64 *points = forest->order + first, terms = library->terms;
    for (i64 i = 0; i < count; i += 4 * VD) {
        const int lanes = (int)min_i64(4 * VD, count - i);
        vd sum[4] = {vd_set(0), vd_set(0), vd_set(0), vd_set(0)};
        double gathered[4 * VD], sums[4 * VD];
        for (i64 j = 0; j < terms; j++) {
            const double *values = gathered;
            if (forest->copies) values = forest->copies + first * terms + j * count + i;
            else
                for (int lane = 0; lane < 4 * VD; lane++)
                    gathered[lane] =
                        library
                            ->values[points[i + (lane < lanes ? lane : 0)] + library->offsets[j]];
            const vd wanted = vd_set(best->query.point[j]), weight = vd_set(library->weights[j]);
            TS_UNROLLED_FOR (int v = 0; v < 4; v++)
                sum[v] = add_term(sum[v],
                                  vd_sub(vd_load(values + (v * VD < lanes ? v * VD : 0)), wanted),
                                  weight, manhattan);
        }
        unsigned left = ~0u >> (32 - lanes);
        if (!(left & lanes_within(sum, best->bound))) continue;
        TS_UNROLLED_FOR (int v = 0; v < 4; v++) vd_store(sums + v * VD, sum[v]);
        /* With no bound yet, the likeliest go first, so that few are inserted only to be dropped.
         */
        double bound = best->bound, lowest[2 * VD];
        if (bound == INFINITY) {
            vd_store(lowest, vd_min(vd_min(sum[0], sum[1]), vd_min(sum[2], sum[3])));
            bound = select_rank(lowest, VD, (int)min_i64(best->k, VD) - 1);
        }
        for (;; bound = best->bound) {
            unsigned close = left & lanes_within(sum, bound);
            for (left &= ~close; close; close &= close - 1)
                nearest_offer(best, sums[lowest_bit(close)], points[i + lowest_bit(close)]);
            if (!(bound < best->bound)) break;
        }
    }
    return (count / FAN + 1) * (forest->copies ? terms : 4 * terms);
}

TS_INLINE unsigned children_within(const double *gaps, double bound) {
    unsigned mask = 0;
    TS_UNROLLED_FOR (int v = 0; v < FAN; v += VD)
        mask |= vd_le(vd_load(gaps + v), vd_set(bound)) << v;
    return mask;
}

/* Without a branch, since which child is nearest cannot be predicted. */
TS_INLINE double
nearest_gap(const double *gaps, unsigned open) {
    static const double closed[2] = {INFINITY, 0};
    double least[2] = {INFINITY, INFINITY};
    TS_UNROLLED_FOR (int c = 0; c < FAN; c++)
        least[c % 2] = min_f64(gaps[c] + closed[open >> c & 1], least[c % 2]);
    return min_f64(least[0], least[1]);
}

/* Depth first, nearest child first. Returns a rough count of cycles, and gives up past `budget`. */
TS_INLINE i64 tree_walk(const tree *forest, nearest *best, i64 budget, const int manhattan) {
    const ts_library *library = best->library;
    double gaps[TREE_MAX_LEVELS][FAN];
    unsigned waiting[TREE_MAX_LEVELS];
    i64 node = 0, cycles = 0;
    const int limited = best->query.first > library->first || best->query.end < library->end;
    for (int level = 0; cycles < budget; level++) {
        const double *box = forest->boxes[level] + node * library->terms * 2 * FAN;
        TS_UNROLLED_FOR (int v = 0; v < FAN; v += VD) {
            vd sum = vd_set(0);
            for (i64 j = 0; j < library->terms; j++) {
                const vd wanted = vd_set(best->query.point[j]);
                const vd below = vd_sub(vd_load(box + j * 2 * FAN + v), wanted);
                const vd above = vd_sub(wanted, vd_load(box + j * 2 * FAN + FAN + v));
                sum = add_term(sum, vd_max(vd_max(below, above), vd_set(0)),
                               vd_set(library->weights[j]), manhattan);
            }
            vd_store(gaps[level] + v, sum);
        }
        waiting[level] = (1u << (level ? FAN : forest->parts)) - 1;
        cycles += 40 + 4 * library->terms * GROUP_VECTORS;
        for (;;) {
            const unsigned open = waiting[level] & children_within(gaps[level], best->bound);
            if (!open) {
                if (level-- == 0) return cycles;
                node /= FAN;
                continue;
            }
            const int c =
                lowest_bit(open & children_within(gaps[level], nearest_gap(gaps[level], open)));
            waiting[level] = open & ~(1u << c);
            const i64 *times = forest->times[level] + node * 2 * FAN + c;
            if (limited && (times[0] >= best->query.end || times[FAN] < best->query.first))
                continue;
            if (gaps[level][c] == best->bound && times[0] > best->bound_index) continue;
            if (level + 1 < forest->levels) {
                node = node * FAN + c;
                break;
            }
            cycles += 80 + 3 * GROUP_VECTORS * visit_leaf(forest, best, node * FAN + c, manhattan);
        }
    }
    return cycles;
}

static i64 search_tree(const tree *forest, nearest *best, i64 budget) {
    return best->library->manhattan ? tree_walk(forest, best, budget, 1)
                                    : tree_walk(forest, best, budget, 0);
}
