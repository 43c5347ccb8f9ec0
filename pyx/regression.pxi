# Bindings for the regression on groups of terms, and its transforms.

cdef extern from "kernels.h" nogil:
    enum:
        TS_MOST_LAGS
        TS_BENDS
        TS_SHAPE_KNOTS
        TS_MOST_BASIS_TERMS
        TS_MOST_FITTED_TERMS
        TS_MOST_FITTED_GROUPS
        TS_BASIS_KIND
        TS_BASIS_SIZE
        TS_BASIS_SOURCE
        TS_BASIS_OPTION
        TS_WAVES
        TS_RAMPS
        TS_WEEKDAYS
        TS_WEEKEND
        TS_DATE
        TS_LINE
        TS_CURVE
        TS_BASIS_KINDS
        TS_GROUP_RIGHT
        TS_GROUP
        TS_SET_SPREAD_STEPS
        TS_SET_LAGS
        TS_SETTINGS
        TS_FIT
        TS_COLUMN
        TS_DATE_KINDS
    ctypedef struct ts_regression_rows:
        const double *values
        const double *x
        const i64 *offsets
        const i64 *days
        const i64 *day_starts
        const i64 *holiday_days
        const i64 *holiday_names
        i64 count, columns, holidays, first_row, first, end
    ctypedef struct ts_regressions:
        const double *settings
        double *fits
        double *columns
        double *groups
        double *coefficients
        const i64 *group_starts
        const i64 *coefficient_starts
        i64 *group_counts
    ctypedef struct ts_regression_plans:
        const double *groups
        const i64 *starts
        const i64 *ends
        const double *knots
    ctypedef struct ts_regression_origins:
        const i64 *rows
        const i64 *starts
        i64 h, parts
    int c_regression_fit "ts_active->regression_fit"(
        const ts_regression_rows *, const ts_regression_plans *, const ts_regressions *,
        const ts_stop *)
    int c_regression_effects "ts_active->regression_effects"(
        const ts_regression_rows *, const ts_regressions *, const i64 *, i64, double *,
        const ts_stop *)
    int c_regression_forecast "ts_active->regression_forecast"(
        const ts_regression_rows *, const ts_regressions *, const ts_regression_origins *,
        double *, double *, const ts_stop *)


cdef bint is_valid_basis(const double *basis, i64 columns) noexcept:
    """Return whether the kernels can safely work a basis out."""
    cdef double kind = basis[<int>TS_BASIS_KIND]
    cdef double size = basis[<int>TS_BASIS_SIZE]
    cdef double source = basis[<int>TS_BASIS_SOURCE]
    cdef double option = basis[<int>TS_BASIS_OPTION]
    if not (0 <= kind < <int>TS_BASIS_KINDS and 1 <= size <= <int>TS_MOST_BASIS_TERMS
            and abs(source) < 2.0**32 and -1 <= option < 2.0**24):
        return False
    if kind != <int>kind or size != <int>size:
        return False
    if kind == <int>TS_WAVES:
        return <int>size % 2 == 0 and source > 0
    if kind == <int>TS_RAMPS:
        return True
    if kind == <int>TS_WEEKDAYS:
        return size == 7
    if kind == <int>TS_WEEKEND:
        return size == 2
    if kind == <int>TS_DATE and not 0 <= source < <int>TS_DATE_KINDS:
        return False
    if kind >= <int>TS_LINE and not 0 <= source < columns:
        return False
    return size == (<int>TS_BENDS if kind == <int>TS_CURVE else 1)


cdef i64 count_terms(const double[:, ::1] groups, i64 first, i64 end, i64 columns) except -1:
    """Check the groups [first, end), and return their number of terms."""
    cdef i64 number
    cdef i64 size
    cdef i64 terms = 0
    cdef const double *left
    cdef const double *right
    require(0 <= first <= end <= groups.shape[0] and groups.shape[1] == TS_GROUP, "groups")
    for number in range(first, end):
        left = &groups[number, 0]
        right = left + <int>TS_GROUP_RIGHT
        require(is_valid_basis(left, columns) and is_valid_basis(right, columns), "bases")
        size = <i64>(left[<int>TS_BASIS_SIZE] * right[<int>TS_BASIS_SIZE])
        require(size <= TS_MOST_FITTED_TERMS, "bases")
        terms += size
    return terms


cdef class RegressionPanel:
    """The rows of a panel with its regressions. Each method does the series of a slice."""
    cdef ts_regression_rows rows
    cdef ts_regressions models
    cdef const double[:, ::1] groups
    cdef i64 coefficient_count
    cdef object owners  # keeps alive the arrays that the two structs point into

    def __cinit__(self, rows, models, const i64[::1] group_starts,
                  const i64[::1] coefficient_starts):
        cdef const double[::1] values = rows.values
        cdef const double[:, ::1] x = rows.x
        cdef const i64[::1] offsets = rows.offsets
        cdef const i64[::1] days = rows.days
        cdef const i64[::1] day_starts = rows.day_starts
        cdef const i64[::1] holiday_days = rows.holiday_days
        cdef const i64[::1] holiday_names = rows.holiday_names
        cdef const double[:, ::1] settings = models.settings
        cdef const double[:, ::1] fits = models.fits
        cdef const double[:, :, ::1] columns = models.columns
        cdef const double[::1] coefficients = models.coefficients
        cdef const i64[::1] group_counts = models.group_counts
        cdef i64 i
        cdef i64 j
        cdef i64 count = settings.shape[0]
        self.groups = models.groups
        self.coefficient_count = coefficients.shape[0]
        self.owners = rows, models, group_starts, coefficient_starts
        require_offsets(offsets, count, values.shape[0])
        require(x.shape[1] == offsets[count] == values.shape[0], "x")
        require(holiday_days.shape[0] == holiday_names.shape[0], "holidays")
        require(day_starts.shape[0] == fits.shape[0] == columns.shape[0] == count
                and group_counts.shape[0] == count
                and group_starts.shape[0] == coefficient_starts.shape[0] == count + 1, "series")
        require(settings.shape[1] == TS_SETTINGS and fits.shape[1] == TS_FIT
                and columns.shape[1] == x.shape[0] and columns.shape[2] == TS_COLUMN, "layouts")
        for i in range(count):
            require(day_starts[i] < 0
                    or day_starts[i] + offsets[i + 1] - offsets[i] < days.shape[0], "days")
            require(1 <= settings[i, <int>TS_SET_SPREAD_STEPS] < 2.0**24, "steps")
            for j in range(<int>TS_SET_LAGS, <int>TS_SETTINGS):
                require(settings[i, j] == 0 or 1 <= settings[i, j] < 2.0**24, "lags")
        self.rows = ts_regression_rows(
            &values[0], &x[0, 0], &offsets[0], &days[0], &day_starts[0], &holiday_days[0],
            &holiday_names[0], count, x.shape[0], holiday_days.shape[0], rows.first_row, 0, 0)
        self.models = ts_regressions(
            &settings[0, 0], <double *>&fits[0, 0], <double *>&columns[0, 0, 0],
            <double *>&self.groups[0, 0], <double *>&coefficients[0], &group_starts[0],
            &coefficient_starts[0], <i64 *>&group_counts[0])

    cdef ts_regression_rows sliced(self, slice part) except *:
        """Return the rows of a slice of the series."""
        cdef ts_regression_rows rows = self.rows
        rows.first = part.start
        rows.end = part.stop
        require(0 <= rows.first <= rows.end <= rows.count, "series")
        return rows

    cdef ts_regression_rows fitted(self, slice part) except *:
        """Return the slice's rows, once its regressions have been checked."""
        cdef ts_regression_rows rows = self.sliced(part)
        cdef i64 i, first, terms
        for i in range(rows.first, rows.end):
            first = self.models.group_starts[i]
            terms = count_terms(self.groups, first, first + self.models.group_counts[i],
                                rows.columns)
            require(0 <= self.models.coefficient_starts[i] <= self.coefficient_count - terms,
                    "coefficients")
        return rows

    def fit(self, slice part, const double[:, ::1] groups, const i64[::1] starts,
            const i64[::1] ends, const double[:, ::1] knots, Stop stop not None):
        """Fit into the regressions, which need room for the most that can be fitted."""
        cdef ts_regression_rows rows = self.sliced(part)
        cdef ts_regression_plans plans = ts_regression_plans(
            &groups[0, 0], &starts[0], &ends[0], &knots[0, 0])
        cdef i64 i
        require(starts.shape[0] == ends.shape[0] == rows.count, "plans")
        require(knots.shape[0] == 2 and knots.shape[1] == TS_SHAPE_KNOTS
                and self.groups.shape[1] == TS_GROUP, "layouts")
        for i in range(rows.first, rows.end):
            if i == rows.first or starts[i] != starts[i - 1] or ends[i] != ends[i - 1]:
                count_terms(groups, starts[i], ends[i], rows.columns)
            require(0 <= self.models.group_starts[i]
                    <= self.groups.shape[0] - <int>TS_MOST_FITTED_GROUPS, "room")
            require(0 <= self.models.coefficient_starts[i]
                    <= self.coefficient_count - <int>TS_MOST_FITTED_TERMS, "room")
        cdef int status
        with nogil:
            status = c_regression_fit(&rows, &plans, &self.models, &stop.flag)
        check(status)

    def effects(self, slice part, const i64[::1] from_rows, i64 parts, double[::1] out,
                Stop stop not None):
        """Write the sum of some parts at each row, from its series' entry in `from_rows` on."""
        cdef ts_regression_rows rows = self.fitted(part)
        require(from_rows.shape[0] == rows.count and out.shape[0] == rows.offsets[rows.count],
                "effects")
        require_within(from_rows, 0, out.shape[0], "rows")
        cdef int status
        with nogil:
            status = c_regression_effects(&rows, &self.models, &from_rows[0], parts, &out[0],
                                          &stop.flag)
        check(status)

    def forecast(self, slice part, const i64[::1] origins, const i64[::1] starts, i64 parts,
                 double[:, ::1] centres, double[:, ::1] spreads, Stop stop not None):
        """Write the centres and the errors' mean sizes, by origin and step."""
        cdef ts_regression_rows rows = self.fitted(part)
        cdef ts_regression_origins asked = ts_regression_origins(
            &origins[0], &starts[0], centres.shape[1], parts)
        cdef i64 i, number, earliest
        require_offsets(starts, rows.count, origins.shape[0])
        require(centres.shape[0] == spreads.shape[0] == origins.shape[0]
                and spreads.shape[1] == asked.h, "forecasts")
        for i in range(rows.first, rows.end):
            earliest = 0
            for number in range(starts[i], starts[i + 1]):
                require(earliest <= origins[number]
                        <= rows.offsets[i + 1] - rows.offsets[i] - asked.h, "origins")
                earliest = origins[number]
        cdef int status
        with nogil:
            status = c_regression_forecast(&rows, &self.models, &asked, &centres[0, 0],
                                           &spreads[0, 0], &stop.flag)
        check(status)


cdef extern from "kernels.h" nogil:
    enum:
        TS_TRANSFORM_FORMS
    ctypedef struct ts_transforms:
        const i64 *forms
        const double *centres
        const double *units
        const double *highs
        const i64 *series
        i64 rows, width
    void c_transform_forward "ts_active->transform_forward"(
        const ts_transforms *, const double *, double *)
    void c_transform_shift "ts_active->transform_shift"(
        const ts_transforms *, const double *, const double *, i64, double, double *)
    void c_transform_quantiles "ts_active->transform_quantiles"(
        const ts_transforms *, const double *, const double *, i64, double *)


cdef class TransformTable:
    """The scales of some series, and the series of each row of a table of `size` values."""
    cdef ts_transforms table
    cdef object arrays
    cdef i64 size

    def __init__(self, const i64[::1] forms, const double[::1] centres, const double[::1] units,
                 const double[::1] highs, const i64[::1] series, i64 size):
        cdef i64 rows = series.shape[0]
        cdef i64 width = size // rows if rows else 0
        require(forms.shape[0] == centres.shape[0] == units.shape[0] == highs.shape[0], "scales")
        require_within(forms, 0, <int>TS_TRANSFORM_FORMS - 1, "forms")
        require_within(series, 0, forms.shape[0] - 1, "series")
        require(0 <= size == rows * width, "values")
        self.size = size
        self.arrays = forms, centres, units, highs, series
        self.table = ts_transforms(&forms[0], &centres[0], &units[0], &highs[0], &series[0], rows,
                                   width)

    cdef i64 sharers(self, i64 shared) except -1:
        """Return how many values in a row have each of `shared` numbers."""
        require(self.size == 0 or (shared > 0 and self.size % shared == 0), "values")
        return self.size // shared if self.size else 1

    def forward(self, const double[::1] y, double[::1] out):
        """Write the values as the regression sees them."""
        require(y.shape[0] == out.shape[0] == self.size, "values")
        with nogil:
            c_transform_forward(&self.table, &y[0], &out[0])

    def shift(self, const double[::1] y, const double[::1] effects, double sign, double[::1] out):
        """Write the values with the effects put in (`sign` 1) or taken out (-1)."""
        require(y.shape[0] == out.shape[0] == self.size, "values")
        cdef i64 sharers = self.sharers(effects.shape[0])
        with nogil:
            c_transform_shift(&self.table, &y[0], &effects[0], sharers, sign, &out[0])

    def quantiles(self, const double[::1] deviations, const double[::1] centres, double[::1] out):
        """Write the values that lie at `deviations` from `centres`."""
        require(deviations.shape[0] == out.shape[0] == self.size, "values")
        cdef i64 sharers = self.sharers(centres.shape[0])
        with nogil:
            c_transform_quantiles(&self.table, &deviations[0], &centres[0], sharers, &out[0])
