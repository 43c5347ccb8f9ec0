/* The posterior mode of Prophet's model, under the priors
 *
 *     k, m ~ N(0, 5)    beta ~ N(0, its scale)    delta ~ Laplace(0, change_scale)
 *     sigma ~ half N(0, 0.5)
 *
 * For a given sigma, a model that is linear in its coefficients is a lasso in delta and a ridge in
 * the *normal terms* k, m and beta. A round eliminates those from the Gram matrix, solves the
 * lasso, and sets sigma to its best value. Multiplicative terms and logistic growth do the same on
 * the Jacobian (Gauss-Newton), and halve a step that does not gain.
 *
 * It uses base/linalg.c, regression/algebra.c and lasso.c. */
#include "prophet.h"

enum { PROPHET_K, PROPHET_M, PROPHET_BETA };

/* With about as many terms as rows, the posterior grows without bound as sigma falls. */
static const double PROPHET_LEAST_SIGMA = 1e-6;

typedef struct {
    const ts_prophet_history *history;
    const ts_stop *stop;
    i64 normal_count, count; /* of the normal terms, and of all coefficients */
    i64 pitch;               /* room for all coefficients and the residual, in whole blocks */
    int has_multiplicative;
    double *precisions; /* (normal_count) */

    /* At the coefficients last judged, by row. */
    double *residuals, *trend;
    double *line_effect; /* the derivative of the fitted value by the broken line */
    double *additive_beta, *multiplicative_beta;

    /* The least-squares problem of the linearised model. */
    double *gram;    /* (pitch, pitch) */
    double *moments; /* (count) */
    double *jacobian_row, *blocks, *partial_gram;

    double *ridge;     /* (normal_count, normal_count), factored */
    double *explained; /* (knots + 1, normal_count): each hinge, then y, on the normal terms */
    double *scratch;
    lasso_problem lasso;
} prophet_solver;

typedef struct {
    double sigma, log_posterior;
} prophet_score;

static prophet_solver take_prophet_solver(ts_arena *arena, const ts_prophet_history *history,
                                          const ts_stop *stop) {
    prophet_solver solver = {.history = history, .stop = stop};
    solver.normal_count = PROPHET_BETA + history->feature_count;
    solver.count = solver.normal_count + history->knot_count;
    solver.pitch = round_up(solver.count + 1, LANES);
    solver.precisions = TAKE(arena, double, solver.normal_count);
    solver.residuals = TAKE(arena, double, history->rows);
    solver.trend = TAKE(arena, double, history->rows);
    solver.line_effect = TAKE(arena, double, history->rows);
    solver.additive_beta = TAKE(arena, double, history->feature_count);
    solver.multiplicative_beta = TAKE(arena, double, history->feature_count);
    solver.gram = TAKE(arena, double, solver.pitch * solver.pitch);
    solver.moments = TAKE(arena, double, solver.count);
    solver.jacobian_row = TAKE_ZEROS(arena, double, solver.pitch);
    solver.blocks = TAKE(arena, double, solver.pitch * ROWS_A_PRODUCT);
    solver.partial_gram = TAKE(arena, double, solver.pitch * solver.pitch);
    solver.ridge = TAKE(arena, double, solver.normal_count * solver.normal_count);
    solver.explained = TAKE(arena, double, (history->knot_count + 1) * solver.normal_count);
    solver.scratch = TAKE(arena, double, solver.normal_count);
    solver.lasso = take_lasso(arena, history->knot_count);
    if (arena->failed) return solver;
    solver.precisions[PROPHET_K] = 1.0 / 25;
    solver.precisions[PROPHET_M] = 1.0 / 25;
    for (i64 j = 0; j < history->feature_count; j++) {
        const double scale = history->prior_scales[j];
        solver.precisions[PROPHET_BETA + j] = 1 / (scale * scale);
        if (history->is_multiplicative[j]) solver.has_multiplicative = 1;
    }
    return solver;
}

/* Sets the residuals, the trend and the line's effect at `coefficients`. */
static void evaluate_prophet(const prophet_solver *solver, const double *coefficients) {
    const ts_prophet_history *history = solver->history;
    const i64 width = history->feature_count;
    const double *delta = coefficients + solver->normal_count;
    for (i64 j = 0; j < width; j++) {
        const double beta = coefficients[PROPHET_BETA + j];
        solver->additive_beta[j] = history->is_multiplicative[j] ? 0 : beta;
        solver->multiplicative_beta[j] = history->is_multiplicative[j] ? beta : 0;
    }
    const int is_logistic = history->growth == TS_LOGISTIC_GROWTH;
    double slope = history->growth == TS_FLAT_GROWTH ? 0 : coefficients[PROPHET_K];
    double intercept = is_logistic ? -slope * coefficients[PROPHET_M] : coefficients[PROPHET_M];
    i64 knot = 0;
    for (i64 row = 0; row < history->rows; row++) {
        for (; knot < history->knot_count && history->knots[knot] <= history->t[row]; knot++) {
            slope += delta[knot];
            intercept -= delta[knot] * history->knots[knot];
        }
        double trend = slope * history->t[row] + intercept;
        double steepness = 1;
        if (is_logistic) {
            const double filled = 1 / (1 + exp(-trend));
            trend = history->capacity[row] * filled;
            steepness = trend * (1 - filled);
        }
        const double *features = history->features + row * width;
        double gain = 1;
        if (solver->has_multiplicative) gain += dot(features, solver->multiplicative_beta, width);
        const double fitted = trend * gain + dot(features, solver->additive_beta, width);
        solver->residuals[row] = history->y[row] - fitted;
        solver->trend[row] = trend;
        solver->line_effect[row] = steepness * gain;
    }
}

/* Evaluates `coefficients`. Returns their best sigma, which solves 4 s^4 + n s^2 = the sum of
 * squared residuals, and the log posterior there, less its constant. */
static prophet_score judge_prophet(const prophet_solver *solver, const double *coefficients) {
    evaluate_prophet(solver, coefficients);
    const double n = (double)solver->history->rows;
    const double squares = dot(solver->residuals, solver->residuals, solver->history->rows);
    const double best_variance = 2 * squares / (n + sqrt(n * n + 16 * squares));
    const double sigma = max_f64(sqrt(best_variance), PROPHET_LEAST_SIGMA);
    double cost = n * log(sigma) + squares / (2 * sigma * sigma) + 2 * sigma * sigma;
    for (i64 j = 0; j < solver->normal_count; j++)
        cost += solver->precisions[j] * coefficients[j] * coefficients[j] / 2;
    for (i64 j = solver->normal_count; j < solver->count; j++)
        cost += fabs(coefficients[j]) / solver->history->change_scale;
    return (prophet_score){sigma, -cost};
}

/* Sets `jacobian_row` to the derivatives of one fitted value, followed by its residual. */
static void differentiate_prophet_row(const prophet_solver *solver, const double *coefficients,
                                      i64 row) {
    const ts_prophet_history *history = solver->history;
    const double t = history->t[row];
    const double effect = solver->line_effect[row];
    const double trend = solver->trend[row];
    const double *features = history->features + row * history->feature_count;
    double *out = solver->jacobian_row;
    if (history->growth == TS_LOGISTIC_GROWTH) {
        out[PROPHET_K] = effect * (t - coefficients[PROPHET_M]);
        out[PROPHET_M] = -effect * coefficients[PROPHET_K];
    } else {
        out[PROPHET_K] = history->growth == TS_FLAT_GROWTH ? 0 : effect * t;
        out[PROPHET_M] = effect;
    }
    copy_values(out + PROPHET_BETA, features, history->feature_count);
    if (solver->has_multiplicative)
        for (i64 j = 0; j < history->feature_count; j++)
            out[PROPHET_BETA + j] *= history->is_multiplicative[j] ? trend : 1;
    for (i64 j = 0; j < history->knot_count; j++)
        out[solver->normal_count + j] = effect * max_f64(t - history->knots[j], 0);
    out[solver->count] = solver->residuals[row];
}

/* Sets gram = J'J and moments = J'(residuals + J coefficients), for the Jacobian J at
 * `coefficients`, which must be the last that were judged. */
static void linearise_prophet(const prophet_solver *solver, const double *coefficients) {
    const i64 pitch = solver->pitch;
    const i64 all_rows = solver->history->rows;
    clear(solver->gram, pitch * pitch);
    for (i64 first = 0; first < all_rows && !stop_requested(solver->stop); first += ROWS_A_PRODUCT) {
        const i64 rows = min_i64(ROWS_A_PRODUCT, all_rows - first);
        for (i64 row = 0; row < rows; row++) {
            differentiate_prophet_row(solver, coefficients, first + row);
            for (i64 j = 0; j < pitch; j += LANES)
                copy_values(solver->blocks + j * rows + row * LANES, solver->jacobian_row + j, LANES);
        }
        multiply_terms(solver->blocks, pitch, rows, solver->partial_gram, solver->stop);
        add_scaled(solver->gram, 1, solver->partial_gram, pitch * pitch);
    }
    for (i64 i = 0; i < solver->count; i++) {
        double *products = solver->gram + i * pitch;
        for (i64 j = 0; j < i; j++) products[j] = solver->gram[j * pitch + i];
        solver->moments[i] = products[solver->count] + dot(products, coefficients, solver->count);
    }
}

/* Sets `explained`: the ridge regression of each hinge, and last of y, on the normal terms. */
static void regress_on_normal_terms(const prophet_solver *solver, double sigma) {
    const i64 size = solver->normal_count;
    const i64 knots = solver->history->knot_count;
    for (i64 i = 0; i < size; i++) {
        copy_values(solver->ridge + i * size, solver->gram + i * solver->pitch, size);
        solver->ridge[i * size + i] += sigma * sigma * solver->precisions[i];
    }
    factor_symmetric(solver->ridge, size, size, solver->scratch);
    for (i64 j = 0; j <= knots; j++) {
        const double *products =
            j < knots ? solver->gram + (size + j) * solver->pitch : solver->moments;
        copy_values(solver->explained + j * size, products, size);
        solve_factored(solver->ridge, size, size, solver->explained + j * size);
    }
}

/* Moves `coefficients` to the mode of the linearised model, for one sigma. */
static void solve_linearised_prophet(const prophet_solver *solver, double sigma,
                                     double *coefficients) {
    const i64 size = solver->normal_count;
    const i64 knots = solver->history->knot_count;
    const lasso_problem *lasso = &solver->lasso;
    const double *explained_y = solver->explained + knots * size;
    double *delta = coefficients + size;
    regress_on_normal_terms(solver, sigma);
    for (i64 i = 0; i < knots; i++) {
        const double *products = solver->gram + (size + i) * solver->pitch;
        for (i64 j = i; j < knots; j++) {
            const double left = products[size + j] - dot(products, solver->explained + j * size, size);
            lasso->gram[i * knots + j] = left;
            lasso->gram[j * knots + i] = left;
        }
        /* Knots may coincide. A slight pull towards where delta stands keeps the system solvable,
         * and leaves the mode where it is. */
        const double damping = 1e-13 * products[size + i];
        lasso->gram[i * knots + i] += damping;
        lasso->moments[i] =
            solver->moments[size + i] - dot(products, explained_y, size) + damping * delta[i];
    }
    solve_lasso(lasso, sigma * sigma / solver->history->change_scale, delta, solver->stop);
    copy_values(coefficients, explained_y, size);
    for (i64 j = 0; j < knots; j++)
        add_scaled(coefficients, -delta[j], solver->explained + j * size, size);
}

/* Moves `coefficients` from their start to the mode, and writes its sigma and log posterior. */
static int prophet_mode(const ts_prophet_history *history, double *coefficients, double *sigma,
                        double *log_posterior, const ts_stop *stop) {
    enum { MOST_ROUNDS = 500, MOST_HALVINGS = 30 }; /* 3 to 10 rounds are usual */
    const double least_gain = 1e-7;
    ts_arena arena = {0};
    const prophet_solver solver = take_prophet_solver(&arena, history, stop);
    double *trial = TAKE(&arena, double, solver.count);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);

    const int is_linear = history->growth != TS_LOGISTIC_GROWTH && !solver.has_multiplicative;
    prophet_score best = judge_prophet(&solver, coefficients);
    for (int round = 0; round < MOST_ROUNDS && !stop_requested(stop); round++) {
        if (round == 0 || !is_linear) linearise_prophet(&solver, coefficients);
        copy_values(trial, coefficients, solver.count);
        solve_linearised_prophet(&solver, best.sigma, trial);
        prophet_score score = judge_prophet(&solver, trial);
        for (int halving = 0; halving < MOST_HALVINGS; halving++) {
            if (score.log_posterior >= best.log_posterior - least_gain) break;
            for (i64 j = 0; j < solver.count; j++) trial[j] = (trial[j] + coefficients[j]) / 2;
            score = judge_prophet(&solver, trial);
        }
        const double gain = score.log_posterior - best.log_posterior;
        if (!(gain >= 0)) break;
        copy_values(coefficients, trial, solver.count);
        best = score;
        if (gain < least_gain) break;
    }
    *sigma = best.sigma;
    *log_posterior = best.log_posterior;
    return arena_release(&arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}
