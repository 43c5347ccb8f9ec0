/* Prophet's prediction intervals after the history, without draws.
 *
 * A forecast's error is gain * (the trend's drift) + N(0, sigma). The drift's quantiles come from a
 * table. Each stretch between two of them is replaced by the normal of an even spread's mean and
 * variance, which makes the error a mixture of normals. Newton's method finds its quantile.
 *
 * It uses `decay` of search/edm_fit.c. */
#include "../base/simd.h"
#include "prophet.h"

/* The last part only fills the vector, and has no weight. */
typedef struct {
    double weights[TS_DRIFT_QUANTILES];
    double means[TS_DRIFT_QUANTILES];
    double inverse_deviations[TS_DRIFT_QUANTILES];
} drift_mixture;

static double probability_below_score(double score) { return erfc(-score * sqrt(0.5)) / 2; }

/* Sets each part's weight. The outermost parts take in the tails beyond the table. */
static void weigh_drift_mixture(const ts_drift_table *table, drift_mixture *mixture) {
    double below = 0;
    for (int i = 0; i < TS_DRIFT_QUANTILES; i++) {
        const double through =
            i < TS_DRIFT_QUANTILES - 2 ? probability_below_score(table->scores[i + 1]) : 1;
        mixture->weights[i] = through - below;
        below = through;
    }
}

/* Writes the TS_DRIFT_QUANTILES quantiles of the broken line's drift by the time `ahead`. */
static void look_up_drift(const ts_prophet_future *future, const ts_drift_table *table,
                          double ahead, double *drift) {
    const double changes = future->change_rate * ahead;
    const double place = clamp((log2(changes) - table->first_octave) * table->rows_per_octave, 0,
                               (double)table->rows - 1);
    const i64 row = min_i64((i64)place, table->rows - 2);
    const double *before = table->quantiles + row * TS_DRIFT_QUANTILES;
    const double *after = before + TS_DRIFT_QUANTILES;
    const double scale = future->change_size * ahead * sqrt(1 + 2 * changes / 3);
    for (int i = 0; i < TS_DRIFT_QUANTILES; i++)
        drift[i] = scale * (before[i] + (place - (double)row) * (after[i] - before[i]));
}

/* Returns the drift's quantile at a normal score, by interpolation. */
static double drift_at_score(const ts_drift_table *table, const double *drift, double score) {
    const double spacing = table->scores[1] - table->scores[0];
    const double place = clamp((score - table->scores[0]) / spacing, 0, TS_DRIFT_QUANTILES - 1);
    const i64 i = min_i64((i64)place, TS_DRIFT_QUANTILES - 2);
    return drift[i] + (place - (double)i) * (drift[i + 1] - drift[i]);
}

/* Returns how far a logistic trend moves when its broken line drifts. */
static double logistic_drift(double capacity, double line, double drift) {
    return capacity * (1 / (1 + exp(-line - drift)) - 1 / (1 + exp(-line)));
}

/* Applies `logistic_drift` to all TS_DRIFT_QUANTILES values of `drift`, in place. */
static void bend_drift(double capacity, double line, double *drift) {
    double falls[TS_DRIFT_QUANTILES];
    for (int i = 0; i < TS_DRIFT_QUANTILES; i += VD)
        vd_store(falls + i, decay(vd_abs(vd_add(vd_load(drift + i), vd_set(line)))));
    const double filled = 1 / (1 + exp(-line));
    for (int i = 0; i < TS_DRIFT_QUANTILES; i++)
        drift[i] = capacity * ((line + drift[i] < 0 ? falls[i] : 1) / (1 + falls[i]) - filled);
}

/* Sets the parts' means and deviations, for the error gain * drift + N(0, sigma). */
static void place_drift_mixture(const double *drift, double gain, double sigma,
                                drift_mixture *mixture) {
    for (int i = 0; i < TS_DRIFT_QUANTILES - 1; i++) {
        const double width = gain * (drift[i + 1] - drift[i]);
        mixture->means[i] = gain * drift[i] + width / 2;
        mixture->inverse_deviations[i] = 1 / sqrt(sigma * sigma + width * width * (1.0 / 12));
    }
}

/* Returns the probability that side * error exceeds x, and writes its density there. The normal's
 * tail is formula 26.2.17 of Abramowitz and Stegun, which is right to 1e-7. */
static double drift_mixture_tail(const drift_mixture *mixture, double side, double x,
                                 double *density) {
    static const double series[] = {1.330274429, -1.821255978, 1.781477937, -0.356563782,
                                    0.319381530};
    double scores[TS_DRIFT_QUANTILES], tails[TS_DRIFT_QUANTILES];
    vd densities = vd_set(0);
    for (int i = 0; i < TS_DRIFT_QUANTILES; i += VD) {
        const vd inverse = vd_load(mixture->inverse_deviations + i);
        const vd distance = vd_fma(vd_set(-side), vd_load(mixture->means + i), vd_set(x));
        const vd score = vd_mul(distance, inverse);
        const vd bell = decay(vd_mul(vd_mul(score, score), vd_set(0.5)));
        const vd height =
            vd_mul(vd_mul(bell, vd_set(0.3989422804014327)), vd_load(mixture->weights + i));
        const vd ratio = vd_div(vd_set(1), vd_fma(vd_abs(score), vd_set(0.2316419), vd_set(1)));
        vd sum = vd_set(series[0]);
        for (int power = 1; power < 5; power++) sum = vd_fma(sum, ratio, vd_set(series[power]));
        vd_store(scores + i, score);
        vd_store(tails + i, vd_mul(height, vd_mul(sum, ratio)));
        densities = vd_fma(height, inverse, densities);
    }
    vd total = vd_set(0);
    for (int i = 0; i < TS_DRIFT_QUANTILES; i++)
        tails[i] = scores[i] < 0 ? mixture->weights[i] - tails[i] : tails[i];
    for (int i = 0; i < TS_DRIFT_QUANTILES; i += VD) total = vd_add(total, vd_load(tails + i));
    *density = vd_total(densities);
    return vd_total(total);
}

/* Returns the x that side * error exceeds with probability `tail`, starting from `guess`. It lies
 * within `reach` of zero. A step that would leave what is left of that range halves it instead. */
static double drift_mixture_quantile(const drift_mixture *mixture, double side, double tail,
                                     double guess, double reach) {
    enum { MOST_STEPS = 60 }; /* two or three are usual */
    double low = -reach;
    double high = reach;
    double x = guess;
    for (int attempt = 0; attempt < MOST_STEPS; attempt++) {
        double density;
        const double excess = drift_mixture_tail(mixture, side, x, &density) - tail;
        const double step = excess / density;
        /* Newton's method then leaves about a millionth of the tail. */
        if (fabs(excess) < 1e-3 * tail && fabs(step) < high - low) return x + step;
        if (excess > 0) low = x;
        else high = x;
        x = low < x + step && x + step < high ? x + step : (low + high) / 2;
    }
    return x;
}

/* Writes `out` (rows, 4): how far the lower and the upper end of the forecast's band lie from the
 * forecast, and then the same for the trend. */
static void prophet_bands(const ts_prophet_future *future, const ts_drift_table *table, i64 rows,
                          double *out) {
    const int is_logistic = future->growth == TS_LOGISTIC_GROWTH;
    const double tail = probability_below_score(-future->score);
    const double noise = future->score * future->sigma;
    drift_mixture mixture = {{0}, {0}, {0}};
    weigh_drift_mixture(table, &mixture);
    for (i64 row = 0; row < rows; row++, out += 4) {
        double drift[TS_DRIFT_QUANTILES];
        look_up_drift(future, table, future->ahead[row], drift);
        double rise = drift_at_score(table, drift, future->score);
        double fall = -rise;
        if (is_logistic) {
            rise = logistic_drift(future->capacity[row], future->line[row], rise);
            fall = logistic_drift(future->capacity[row], future->line[row], fall);
            bend_drift(future->capacity[row], future->line[row], drift);
        }
        /* A negative gain turns the band over. */
        const double gain = fabs(future->gain[row]);
        const double span = gain * (drift[TS_DRIFT_QUANTILES - 1] - drift[0]);
        const double reach = 4 * span + 2 * noise + future->sigma;
        place_drift_mixture(drift, gain, future->sigma, &mixture);
        const double above =
            drift_mixture_quantile(&mixture, 1, tail, hypot(gain * rise, noise), reach);
        double below = above;
        if (is_logistic)
            below = drift_mixture_quantile(&mixture, -1, tail, hypot(gain * fall, noise), reach);
        out[0] = future->gain[row] < 0 ? -above : -below;
        out[1] = future->gain[row] < 0 ? below : above;
        out[2] = fall;
        out[3] = rise;
    }
}
