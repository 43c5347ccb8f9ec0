/* Small dense algebra. But for `dot`, the order of operations does not depend on the vector width.
 */

TS_INLINE void add_scaled(double *to, double factor, const double *from, i64 count) {
    i64 i = 0;
    for (; i + VD <= count; i += VD)
        vd_store(to + i, vd_add(vd_load(to + i), vd_mul(vd_set(factor), vd_load(from + i))));
    for (; i < count; i++) to[i] += factor * from[i];
}

/* Factors the upper triangle of a symmetric matrix as U'DU, in place, with D on the diagonal and
 * DU above it. An unknown that the earlier ones explain to within rounding gets D = inf, and so
 * is solved as zero. `floors` is scratch. */
static void factor_symmetric(double *matrix, i64 size, i64 pitch, double *floors) {
    for (i64 i = 0; i < size; i++) floors[i] = 1e-14 * fabs(matrix[i * pitch + i]);
    for (i64 i = 0; i < size; i++) {
        double *row = matrix + i * pitch;
        if (!(row[i] > floors[i])) row[i] = INFINITY;
        for (i64 j = i + 1; j < size; j++)
            if (row[j] != 0)
                add_scaled(matrix + j * pitch + j, -row[j] / row[i], row + j, size - j);
    }
}

static void solve_factored(const double *factors, i64 size, i64 pitch, double *x) {
    for (i64 i = 0; i < size; i++)
        add_scaled(x + i + 1, -x[i] / factors[i * pitch + i], factors + i * pitch + i + 1,
                   size - i - 1);
    for (i64 i = size - 1; i >= 0; i--) {
        const double *row = factors + i * pitch;
        double rest = x[i];
        for (i64 j = size - 1; j > i; j--) rest -= row[j] * x[j];
        x[i] = rest / row[i];
    }
}

static double dot(const double *a, const double *b, i64 count) {
    vd even = vd_set(0), odd = even;
    i64 i = 0;
    for (; i + 2 * VD <= count; i += 2 * VD) {
        even = vd_fma(vd_load(a + i), vd_load(b + i), even);
        odd = vd_fma(vd_load(a + i + VD), vd_load(b + i + VD), odd);
    }
    if (i + VD <= count) {
        even = vd_fma(vd_load(a + i), vd_load(b + i), even);
        i += VD;
    }
    double total = i ? vd_total(vd_add(even, odd)) : 0;
    for (; i < count; i++) total += a[i] * b[i];
    return total;
}

TS_INLINE void multiply(double *to, const double *a, const double *b, i64 count) {
    for (i64 i = 0; i < count; i++) to[i] = a[i] * b[i];
}

TS_INLINE void clear(double *values, i64 count) { memset(values, 0, (size_t)count * sizeof *values); }

TS_INLINE void copy_values(double *to, const double *from, i64 count) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

/* Adds values[i] to sums[(first + i) % period]. */
static void fold(double *sums, i64 period, const double *values, i64 first, i64 count) {
    for (i64 slot = first % period, run; count > 0; count -= run, values += run, slot = 0) {
        run = min_i64(count, period - slot);
        add_scaled(sums + slot, 1, values, run);
    }
}
