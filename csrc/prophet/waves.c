/* The Fourier terms of a season. */
#include "prophet.h"

/* Writes the sine and the cosine of each of `order` harmonics, in turn, at the start of each row of
 * `out` (rows, pitch). `days` (rows) and `period` are in the same unit. */
static void prophet_waves(const double *days, i64 rows, double period, i64 order, double *out,
                          i64 pitch) {
    const double full_turn = 6.283185307179586;
    for (i64 row = 0; row < rows; row++) {
        const double cycles = days[row] / period;
        const double angle = full_turn * (cycles - floor(cycles));
        const double first_sine = sin(angle);
        const double first_cosine = cos(angle);
        double sine = first_sine;
        double cosine = first_cosine;
        for (i64 harmonic = 0; harmonic < order; harmonic++) {
            out[row * pitch + 2 * harmonic] = sine;
            out[row * pitch + 2 * harmonic + 1] = cosine;
            const double next_sine = sine * first_cosine + cosine * first_sine;
            cosine = cosine * first_cosine - sine * first_sine;
            sine = next_sine;
        }
    }
}
