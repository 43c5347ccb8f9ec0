/* From a row of float32 lower bounds, one for each group of candidates, to the exact answer.
 *
 * The k-th smallest bound suggests a radius. Only groups whose bound allows a point within that
 * radius are measured exactly. If k points turn up inside it they are the answer, whatever the
 * rounding did; if not, the radius grows. So a poor guess costs time and never correctness.
 */

enum { MAX_BUCKETS = 512, WIDEST_VECTOR = 16 };

/* For each point s of the group that begins at origin + GROUP * g:
 *     bounds[g] + shift <= gain * (the float64 sum of s). */
typedef struct {
    float *bounds;
    i64 origin;
    double shift, gain;
    double slack; /* how far below the truth a bound usually lies */
} bound_row;

typedef struct {
    i64 *groups;
    float *kept;
} select_scratch;

static select_scratch select_scratch_take(ts_arena *arena, i64 groups) {
    select_scratch scratch;
    scratch.groups = TAKE(arena, i64, groups + VF);
    scratch.kept = TAKE(arena, float, groups + 2 * VF);
    return scratch;
}

TS_INLINE i64 count_up_to(const float *values, i64 count, float limit) {
    i64 total = 0;
    for (i64 i = 0; i < count; i += VF)
        total += count_bits(vf_le(vf_load(values + i), vf_set(limit)));
    return total;
}

/* A limit that at least `rank` values keep to, and not many more; inf if too few are finite. */
static float limit_for_rank(const float *values, i64 count, i64 rank) {
    vf lowest = vf_set(INFINITY), negated = lowest;
    for (i64 i = 0; i < count; i += VF) {
        const vf value = vf_load(values + i);
        lowest = vf_min(value, lowest);
        /* 0 * inf is NaN, which min ignores: that leaves the highest finite value. */
        negated = vf_min(vf_sub(vf_mul(vf_set(0), value), value), negated);
    }
    float lows[VF], highs[VF], low = INFINITY, high = -INFINITY;
    vf_store(lows, lowest);
    vf_store(highs, negated);
    for (int i = 0; i < VF; i++) {
        low = lows[i] < low ? lows[i] : low;
        high = -highs[i] > high ? -highs[i] : high;
    }
    if (count_up_to(values, count, high) < rank) return INFINITY;
    for (int round = 0; round < 24; round++) {
        const float middle = low + 0.5f * (high - low);
        const i64 below = count_up_to(values, count, middle);
        low = below < rank ? middle : low;
        high = below < rank ? high : middle;
        if ((uint64_t)(below - rank) <= (uint64_t)rank / 16 || !(low < high)) break;
    }
    return high;
}

/* The minima of interleaved buckets stand in for the whole row: one pass, and no branches. */
static float guess_limit(const float *bounds, i64 count, i64 rank) {
    const i64 width = round_up(3 * rank, 4 * VF);
    if (width > MAX_BUCKETS || count < 2 * width) return limit_for_rank(bounds, count, rank);
    float buckets[MAX_BUCKETS];
    const i64 whole = count / width * width;
    for (i64 b = 0; b < width; b += 4 * VF) {
        vf lowest[4];
        TS_UNROLLED_FOR (int v = 0; v < 4; v++)
            lowest[v] = whole + b + v * VF < count ? vf_load(bounds + whole + b + v * VF)
                                                   : vf_set(INFINITY);
        for (i64 i = b; i < whole; i += width)
            TS_UNROLLED_FOR (int v = 0; v < 4; v++)
                lowest[v] = vf_min(vf_load(bounds + i + v * VF), lowest[v]);
        TS_UNROLLED_FOR (int v = 0; v < 4; v++) vf_store(buckets + b + v * VF, lowest[v]);
    }
    return limit_for_rank(buckets, width, rank);
}

/* Hits are rare and scattered, so they are first gathered as bits, without a branch. */
static i64 groups_up_to(const float *bounds, i64 count, float limit, i64 *groups) {
    i64 found = 0;
    for (i64 block = 0; block < count; block += 32 * VF) {
        unsigned masks[32], any = 0;
        for (int v = (int)min_i64(32, (count - block) / VF) - 1; v >= 0; v--) {
            masks[v] = vf_le(vf_load(bounds + block + v * VF), vf_set(limit));
            any += any + (masks[v] != 0);
        }
        for (; any; any &= any - 1) {
            unsigned mask = masks[lowest_bit(any)];
            do groups[found++] = block + lowest_bit(any) * VF + lowest_bit(mask);
            while (mask &= mask - 1);
        }
    }
    return found;
}

TS_INLINE double radius_for(const bound_row *row, float limit) {
    return max_f64(limit + row->shift + row->slack, 0) / row->gain;
}

/* No group above this bound holds a point within `radius`. The constants cover the rounding of
 * this line, of the float64 sums, and underflow. */
TS_INLINE float limit_for(const bound_row *row, double radius) {
    const double limit = radius * row->gain * (1 + 1e-9) - row->shift;
    return (float)(limit + 2e-7 * fabs(limit) + 1e-30);
}

/* Periodic data can put all its good groups into a few buckets, and the guess is then too wide. */
static i64 narrow_groups(const bound_row *row, const float *bounds, i64 found, i64 rank,
                         double *radius, const select_scratch *scratch) {
    for (i64 i = 0; i < found; i++) scratch->kept[i] = bounds[scratch->groups[i]];
    for (i64 i = found; i < round_up(found, VF); i++) scratch->kept[i] = INFINITY;
    *radius =
        min_f64(radius_for(row, limit_for_rank(scratch->kept, round_up(found, VF), rank)), *radius);
    const float limit = limit_for(row, *radius);
    i64 left = 0;
    for (i64 i = 0; i < found; i++) {
        scratch->groups[left] = scratch->groups[i];
        left += scratch->kept[i] <= limit;
    }
    return left;
}

/* The row must have room for one vector past the query's last group. */
static void search_bounded(nearest *best, const bound_row *row, const select_scratch *scratch) {
    const ts_query *query = &best->query;
    if (query->first >= query->end) return;
    const i64 first = (query->first - row->origin) / GROUP, origin = row->origin + GROUP * first;
    const i64 groups = (query->end - origin + GROUP - 1) / GROUP, count = round_up(groups, VF);
    float *bounds = row->bounds + first;
    for (i64 g = groups; g < count; g++) bounds[g] = INFINITY;

    /* Groups that the query may use in part can owe their bound to a point that it may not. */
    i64 rank = best->k + 1;
    if (query->skip_first < query->end && query->skip_end > query->first) {
        const i64 from = (max_i64(query->skip_first, origin) - origin + GROUP - 1) / GROUP;
        const i64 to = min_i64((query->skip_end - origin) / GROUP, groups);
        for (i64 g = from; g < to; g++) bounds[g] = INFINITY;
        rank += 2;
    }
    for (int attempt = 0; attempt < 3 && rank < groups; attempt++, rank *= 4) {
        double radius = radius_for(row, guess_limit(bounds, count, rank));
        if (isinf(radius)) break;
        i64 found = groups_up_to(bounds, count, limit_for(row, radius), scratch->groups);
        if (found > 2 * rank && radius * row->gain > 4 * row->slack)
            found = narrow_groups(row, bounds, found, rank, &radius, scratch);
        i64 *starts = scratch->groups;
        for (i64 i = 0; i < found; i++) starts[i] = origin + GROUP * starts[i];
        nearest_restart(best, radius);
        for (i64 i = 0; i < found && !nearest_settled(best, starts[i]); i += GROUPS_AT_ONCE)
            offer_groups(best, starts + i, min_i64(GROUPS_AT_ONCE, found - i));
        if (best->filled == best->k) return;
    }
    nearest_restart(best, INFINITY);
    search_exact(best);
}
