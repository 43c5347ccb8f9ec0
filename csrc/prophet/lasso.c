/* A small lasso, solved exactly by an active set (Osborne, Presnell and Turlach 2000):
 *
 *     minimise  x' gram x / 2 - moments' x + penalty * sum |x|
 *
 * It uses base/linalg.c. */
#include "prophet.h"

typedef struct {
    i64 size;
    double *gram;    /* (size, size), symmetric */
    double *moments; /* (size) */
    double *signs;   /* (size): -1 or 1 for an active term, and 0 for the others */
    i64 *active;     /* the positions of the active terms */
    double *factors, *goal, *scratch;
} lasso_problem;

static lasso_problem take_lasso(ts_arena *arena, i64 size) {
    lasso_problem lasso = {.size = size};
    lasso.gram = TAKE(arena, double, size * size);
    lasso.moments = TAKE(arena, double, size);
    lasso.signs = TAKE(arena, double, size);
    lasso.active = TAKE(arena, i64, size);
    lasso.factors = TAKE(arena, double, size * size);
    lasso.goal = TAKE(arena, double, size);
    lasso.scratch = TAKE(arena, double, size);
    return lasso;
}

/* Lists the active terms, and sets `goal` to their best values if none changed sign. Returns how
 * many they are. */
static i64 solve_active_terms(const lasso_problem *lasso, double penalty) {
    i64 count = 0;
    for (i64 term = 0; term < lasso->size; term++)
        if (lasso->signs[term] != 0) lasso->active[count++] = term;
    for (i64 i = 0; i < count; i++) {
        const i64 term = lasso->active[i];
        for (i64 j = i; j < count; j++)
            lasso->factors[i * count + j] = lasso->gram[term * lasso->size + lasso->active[j]];
        lasso->goal[i] = lasso->moments[term] - penalty * lasso->signs[term];
    }
    factor_symmetric(lasso->factors, count, count, lasso->scratch);
    solve_factored(lasso->factors, count, count, lasso->goal);
    return count;
}

/* Moves the `count` active terms of x towards `goal`, until one reaches zero and leaves the set.
 * Returns whether they went the whole way. */
static int approach_lasso_goal(const lasso_problem *lasso, i64 count, double *x) {
    double share = 1;
    i64 leaving = -1;
    for (i64 i = 0; i < count; i++) {
        const i64 term = lasso->active[i];
        if (lasso->goal[i] * lasso->signs[term] >= 0) continue;
        const double share_to_zero = x[term] / (x[term] - lasso->goal[i]);
        if (share_to_zero <= share) {
            share = share_to_zero;
            leaving = term;
        }
    }
    for (i64 i = 0; i < count; i++)
        x[lasso->active[i]] += share * (lasso->goal[i] - x[lasso->active[i]]);
    if (leaving < 0) return 1;
    x[leaving] = 0;
    lasso->signs[leaving] = 0;
    return 0;
}

/* Activates the term whose gradient most exceeds the penalty. Returns 0 if none exceeds it. */
static int admit_lasso_term(const lasso_problem *lasso, double penalty, const double *x) {
    double strongest_pull = penalty * (1 + 1e-7); /* the margin keeps rounding from cycling */
    i64 entering = -1;
    for (i64 term = 0; term < lasso->size; term++) {
        if (lasso->signs[term] != 0) continue;
        const double *products = lasso->gram + term * lasso->size;
        const double pull = lasso->moments[term] - dot(products, x, lasso->size);
        if (fabs(pull) > fabs(strongest_pull)) {
            strongest_pull = pull;
            entering = term;
        }
    }
    if (entering < 0) return 0;
    lasso->signs[entering] = copysign(1, strongest_pull);
    return 1;
}

/* Moves x (size) from where it stands to the minimum. */
static void solve_lasso(const lasso_problem *lasso, double penalty, double *x,
                        const ts_stop *stop) {
    enum { MOST_MOVES_A_TERM = 20 }; /* two or three are usual */
    for (i64 term = 0; term < lasso->size; term++)
        lasso->signs[term] = x[term] == 0 ? 0 : copysign(1, x[term]);
    for (i64 move = 0; move < MOST_MOVES_A_TERM * lasso->size && !stop_requested(stop); move++) {
        const i64 count = solve_active_terms(lasso, penalty);
        if (approach_lasso_goal(lasso, count, x) && !admit_lasso_term(lasso, penalty, x)) return;
    }
}
