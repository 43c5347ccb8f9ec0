/* Orbits of the chaotic systems behind tsfast.datasets. Plain arithmetic, so that every
 * instruction set follows the same orbit. */
#pragma once
#include "generators.h"

/* Writes the rate of change of a flow's state. Both are (3). */
static void flow_slope(int system, const double *state, double *slope) {
    if (system == TS_LORENZ) {
        slope[0] = 10 * (state[1] - state[0]);
        slope[1] = state[0] * (28 - state[2]) - state[1];
        slope[2] = state[0] * state[1] - 8.0 / 3 * state[2];
        return;
    }
    /* Chua's circuit with five scrolls: the diode's slope changes at each break. */
    static const double slopes[] = {0.9 / 7, -3.0 / 7, 3.5 / 7, -2.7 / 7, 4.0 / 7, -2.4 / 7};
    static const double breaks[] = {1, 2.15, 3.6, 6.2, 9};
    double diode = slopes[5] * state[0];
    for (int i = 0; i < 5; i++)
        diode += 0.5 * (slopes[i] - slopes[i + 1]) *
                 (fabs(state[0] + breaks[i]) - fabs(state[0] - breaks[i]));
    slope[0] = 9 * (state[1] - diode);
    slope[1] = state[0] - state[1] + state[2];
    slope[2] = -14.286 * state[1];
}

/* Fourth-order Runge-Kutta. Writes the first coordinate after each step, and advances `state`. */
static void flow_orbit(int system, double *state, double dt, i64 count, double *out) {
    for (i64 t = 0; t < count; t++) {
        double slopes[4][3], trial[3];
        flow_slope(system, state, slopes[0]);
        for (int stage = 1; stage < 4; stage++) {
            for (int i = 0; i < 3; i++)
                trial[i] = state[i] + (stage < 3 ? dt / 2 : dt) * slopes[stage - 1][i];
            flow_slope(system, trial, slopes[stage]);
        }
        for (int i = 0; i < 3; i++)
            state[i] +=
                dt / 6 * (slopes[0][i] + 2 * slopes[1][i] + 2 * slopes[2][i] + slopes[3][i]);
        out[t] = state[0];
    }
}

/* The delayed term of Mackey and Glass's equation: 0.2 x / (1 + x^10). */
static double mackey_glass_feed(double past) {
    const double square = past * past;
    const double fourth = square * square;
    return 0.2 * past / (1 + fourth * fourth * square);
}

/* Continues x[0, lag] to x[count - 1] by Heun's method, where `lag` steps make the delay. */
static void mackey_glass_orbit(double *x, i64 lag, double dt, i64 count) {
    for (i64 t = lag; t + 1 < count; t++) {
        const double slope = mackey_glass_feed(x[t - lag]) - 0.1 * x[t];
        const double next_slope = mackey_glass_feed(x[t + 1 - lag]) - 0.1 * (x[t] + dt * slope);
        x[t + 1] = x[t] + dt / 2 * (slope + next_slope);
    }
}

/* Continues x[0] to x[count - 1] by the logistic map. */
static void logistic_orbit(double *x, double rate, i64 count) {
    for (i64 t = 1; t < count; t++) x[t] = rate * x[t - 1] * (1 - x[t - 1]);
}
