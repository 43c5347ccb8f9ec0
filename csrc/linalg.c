/* Small dense solves. Each element's operations have a fixed order, whatever the vector width. */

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
