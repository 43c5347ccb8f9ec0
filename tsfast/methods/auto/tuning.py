"""Every tuned number of Auto's Python code, with its reason.

n is the number of values in a series. A ramp is a pair of values, between which something goes
linearly from none to all. docs/auto.md puts the numbers into equations. Those of the kernels stand
in csrc/, and those of the regression and of the distributions in their own packages.
"""

from typing import NamedTuple

# ---- The data that the members see

# Fewer values leave too few to validate on.
FEWEST_VALUES = 6
# The local members learn from so many of the latest rows, which bounds the time of a fit,
LEARNED_ROWS = 4000
# or from so many cycles of the longest season, if that is more.
LEARNED_CYCLES = 10

# ---- Seasons

# A season has to be seen to repeat, at least in part.
FEWEST_CYCLES = 1.3
# With fewer cycles of the calendar's season, any other that is found is likely to be chance.
CYCLES_TO_DETECT_MORE = 12
# A slot of a season needs two values before it has a pattern.
FEWEST_SLOT_CYCLES = 2
# With fewer cycles than these, harmonics are steadier than a mean for each slot: for the short
# season, for a short season of at least MANY_SLOTS rows, and for the long season.
SHORT_SLOT_CYCLES = 4
WIDE_SLOT_CYCLES = 8
MANY_SLOTS = 30
LONG_SLOT_CYCLES = 3
# Two seasons that are not nested, and are closer than this ratio, cannot both be followed.
LEAST_UNNESTED_RATIO = 8
# A series with no dates and one of these periods probably follows a calendar all the same.
CALENDAR_PERIODS = (4, 7, 12, 24, 48, 52, 96, 144, 168, 288, 365)
# A calendar's season within this share of a year is the year, as 52 weeks are.
YEAR_TOLERANCE = 0.01
# A year of more rows than these is a second season, beside the week or the day.
ROWS_OF_A_LONG_YEAR = 100
# A season of over this share of a year already stands for the year.
NEARLY_A_YEAR = 0.9
# The year's own harmonics, up to this one, serve for the longer periods that are detected.
YEAR_HARMONICS = 8
# A season whose shape changes shows false periods, this share of its length from its multiples.
ALIAS_TOLERANCE = 0.03
# From this period on, or beyond this multiple, such an alias may also be a whole row out.
ALIAS_ROW_OUT_PERIOD = 7
ALIAS_ROW_OUT_MULTIPLE = 3

# ---- A sine wave that the test of seasons has missed

# A shorter series shows waves by chance, and in a longer one the test of seasons is sure.
WAVE_FEWEST_ROWS = 24
WAVE_MOST_ROWS = 1024
# A random walk often looks like one or two cycles of a wave.
WAVE_FEWEST_CYCLES = 3
# The wave must explain this share of the variance about a line,
WAVE_LEAST_SHARE = 0.6
# and leave a lag-one autocorrelation under this, which an irregular cycle does not.
WAVE_MOST_AUTOCORRELATION = 0.4
# The periodogram is padded to so many times the length, to place a peak between two harmonics.
WAVE_PADDING = 8

# ---- Launches, outages and outliers

# Leading zeros came before a launch if so many values follow, and make them less likely than this.
LAUNCH_FEWEST_VALUES = 4
LAUNCH_SIGNIFICANCE = 1e-3
# A value under this share of the mean size is near zero, and shows that zeros may come by chance.
OUTAGE_LOW_SHARE = 0.15
# Added to the count of such values, so that a zero is never impossible.
OUTAGE_PRIOR_LOWS = 0.3
# A run of zeros is an outage if chance would give fewer such runs than this.
OUTAGE_EXPECTED_RUNS = 0.05
# A run is left to the regression if this share of it is holidays,
OUTAGE_HOLIDAY_SHARE = 0.5
# or if a column lies so many standard deviations from its mean during it.
OUTAGE_COLUMN_DEVIATIONS = 2.0
# The chance that one, or two, outliers at the very end are the start of a new level.
SHIFT_CHANCES = (0.12, 0.3)

# ---- Intermittent demand

# Demand is judged on its latest values, since a product may have become slow or fast.
INTERMITTENCY_ROWS = 100
# The shares of zeros between which a series becomes intermittent.
ZERO_SHARE_RAMP = (0.15, 0.5)
# The memory of the recent values, by n: a fifth of n, but all of a series with few to spare.
MEMORY_LENGTHS = (12, 30, 45, 750)
MEMORIES = (40, 9, 9, 150)
# The quantiles of n values fall short of those of the next one, so they widen by (this / n)².
FEW_RECENT_VALUES = 4.5

# ---- Very short series

# Over these lengths the members come to know a series, and its plain mean loses its extra share.
FLATNESS_LENGTH_RAMP = (12, 24)
# The log prior odds against a line, a walk or a season, which a few values always seem to show.
FLATNESS_LOG_ODDS = 2.5

# ---- When RadialNet is tried

# Nearest neighbours must have at most this error, as a ratio to that of a linear model.
NONLINEAR_ERROR_RATIO = 0.9
# They gain a little wherever a season changes its shape, so a seasonal series needs this ratio.
SEASONAL_NONLINEAR_ERROR_RATIO = 0.5
# A series is seasonal in that sense if the season holds this share of its variance.
SEASONAL_VARIANCE_SHARE = 0.3
# The probe's linear model knows one season. With a day and a week, the other members do far better
# than it does, so the ratio is multiplied by this. A week has at least so many days.
TWO_SEASON_FACTOR = 0.55
FEWEST_DAYS_A_WEEK = 5
# On few rows, neighbours often win by chance, so the limits start at LEAST_PROBE_TRUST of theirs.
PROBE_TRUST_RAMP = (100, 300)
LEAST_PROBE_TRUST = 0.5
# A series that swings, with less than this share of its variance new at each step, is a cycle.
SMOOTH_INNOVATION_SHARE = 0.05
# The probe reads only the latest rows, which hold too few cycles of a longer season.
PROBE_LONGEST_PERIOD = 500
# Among more columns than these, no window is near another.
MOST_NONLINEAR_COLUMNS = 60

# ---- RadialNet's share

# The log ratio of its error to the best other's, over which it loses its weight. The others have
# seen the validation rows, so it is allowed some slack.
RADIAL_ERROR_RAMP = (0.3, 0.5)
# Chaos seldom keeps to a calendar, so it has less slack there.
RADIAL_CALENDAR_ERROR_RAMP = (0.0, 0.2)
# Its one-step error over that of the recent mean, over which the series is taken for noise.
RADIAL_NOISE_RAMP = (0.75, 0.9)
# This share of the median error is added before logarithms, so that a lucky hit counts for little.
TYPICAL_ERROR_FLOOR = 0.3

# ---- Validation


class ValidationDesign(NamedTuple):
    """How many origins a series is validated from, and in what last share of it they lie."""

    rows_per_origin: int
    fewest_origins: int
    most_origins: int
    last_share: float


# Errors only tilt a short series' weights, so more origins than these do not improve its forecast.
QUICK_VALIDATION = ValidationDesign(10, 3, 16, 0.5)
# A specialist can take all the weight, and is tried on rows that it has not seen.
THOROUGH_VALIDATION = ValidationDesign(6, 4, 64, 0.25)
# Errors further back than so many rows say little about the series as it is now.
VALIDATION_ROWS = 1500
# The furthest step is so many short seasons, or one for so many rows, whichever is more,
VALIDATION_CYCLES = 2
VALIDATION_ROWS_PER_STEP = 30
# within these limits, which bound the time.
VALIDATION_LEAST_HORIZON = 16
VALIDATION_MOST_HORIZON = 64
# A band of steps with fewer errors than these takes the error of the band before it.
FEWEST_BAND_ERRORS = 3

# ---- The parameters that flatter a member's errors in sample

# The regression's level and lags, beside its seasonal terms.
REGRESSION_ERROR_PARAMETERS = 3
# About as many as the harmonics of the smooth seasons take up.
SMOOTH_SEASON_PARAMETERS = 4.0
# The smoothing's level and trend.
SMOOTHING_PARAMETERS = 2
# A seasonal mean is shrunk, so it counts for less than a whole parameter.
PARAMETERS_PER_SLOT = 0.7
# The autoregression has about one term for so many rows, up to its limit.
AR_ROWS_PER_TERM = 7
AR_MOST_TERMS = 20
# The penalty grows without bound as the parameters near the rows, so their ratio is capped.
MOST_PARAMETERS_PER_ROW = 0.8

# ---- Prior weights, beside the smoothing's 1

# The net knows most while a series is short. Its prior halves by NET_HALF_PRIOR_ROWS.
NET_PRIOR = 8.0
NET_HALF_PRIOR_ROWS = 300
# A pooled net has learned from the series at hand.
POOLED_PRIOR_FACTOR = 2.0
# The autoregression and the regression need data. Each has half of its prior at so many rows.
AR_PRIOR = 3
AR_HALF_PRIOR_ROWS = 600
REGRESSION_PRIOR = 6.0
REGRESSION_HALF_PRIOR_ROWS = 800
# A level that needs so high a gain has a slope of its own, which the regression cannot follow.
LEVEL_GAIN_RAMP = (0.45, 0.75)
# The regression's further prior where its effects, or a steady trend, explain the whole series.
EXPLAINED_PRIOR = 15.0
# A few years' values often line up by chance, so a trend counts half at so many rows.
TREND_HALF_PRIOR_ROWS = 80
# A trend that explains less seldom lasts, so its share, like the length, is raised to this power.
TREND_POWER = 4
# The last value has to earn its weight by its errors.
NAIVE_PRIOR = 0.05
# The recent values outweigh all the rest on wholly intermittent demand.
INTERMITTENT_PRIOR = 150.0
# They also serve plain noise, whose long tail they keep in the mean.
NOISE_PRIOR = 6.0
# A series is no plain noise once its autocorrelation, or its level's gain, times these reaches 1.
PATTERN_PER_AUTOCORRELATION = 5
PATTERN_PER_GAIN = 20

# ---- From errors to weights

# One band has few errors, so this share of its log error is the mean over all the bands.
BAND_POOLING = 0.7
# The power of the error by which a weight falls. A short validation is noisy, so the power is only
# half of this at SHARPNESS_HALF_ROWS.
SHARPNESS = 3
SHARPNESS_HALF_ROWS = 300
# The factor of the squared log error, which drops a far worse member even from a short series.
FAR_WORSE_PENALTY = 1.5
# Taken off every weight, so that members that hardly count need not be run.
WEIGHT_CUT = 0.02
# The widths of the training range beyond it, over which the net takes over from fitted members.
OUT_OF_RANGE_RAMP = (0.3, 1.5)

# ---- Intervals

# Forecasts from neighbouring origins err alike, and past errors are only one part of the blend. So
# from this length on, every fifth origin gives intervals as good as all of them do.
THINNED_FROM_ROWS = 250
# Each holdout fit takes as long as the local members' own, so there is only one.
HOLDOUT_FITS = 1

# ---- The net

# It has met few series whose noise is tiny beside their level, and gives them wide intervals. So
# it sees a series lowered until its least value is at most so many ranges above zero.
NET_RANGES_ABOVE_ZERO = 3

# ---- Training the net further

# These bound the memory and the time that pooling takes.
POOLED_MOST_VALUES = 2_000_000
POOLED_MOST_BATCHES = 800
POOLED_BATCH_SIZE = 256
# A few examples for each value, at a low rate, so that the net does not learn a panel by heart.
POOLED_PASSES = 6
POOLED_LEARNING_RATE = 1.5e-4
# The steps of one origin share the work of reading its past.
POOLED_STEPS_PER_ORIGIN = 4
# An origin needs a few values before it, to give the net a scale.
POOLED_FEWEST_KNOWN = 3
# In a panel, a uniform draw to this power places an origin, which favours the latest rows.
POOLED_RECENCY_POWER = 2
# The time of the year or week can be learned once it has come round nearly twice.
CYCLES_FOR_CLOCK = 1.8
# This share of the training origins look no further than the horizons that users mostly ask for:
USUAL_HORIZON_SHARE = 0.8
# so many short seasons, and at least so many steps,
USUAL_HORIZON_CYCLES = 2
USUAL_HORIZON_STEPS = 10
# times this for daily data, which has a long season and a short one under DAILY_PERIOD_LIMIT.
DAILY_HORIZON_FACTOR = 4
DAILY_PERIOD_LIMIT = 9
# The net treats later steps like this one, unless a season is longer.
FURTHEST_TRAINED_STEP = 200
# A uniform draw to this power picks the step, which favours the near ones.
NEAR_STEP_POWER = 1.6
