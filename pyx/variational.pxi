# Bindings for discounted least squares by variational Bayes.

cdef extern from "kernels.h" nogil:
    ctypedef struct ts_rows:
        const uint8_t *complete
        i64 end, block
        const i64 *groups
        i64 seasons
        const double *fixed_precisions
    int c_variational_fit "ts_active->variational_fit"(
        const ts_design *, const ts_rows *, double, double, ts_posterior *, const ts_stop *)
    int c_variational_holdout "ts_active->variational_holdout"(
        const ts_design *, const ts_rows *, const ts_posterior *, double, const i64 *, i64,
        double *, const ts_stop *)


cdef class Rows:
    """The rows of a Design that can be learned from."""
    cdef Design design
    cdef ts_rows rows
    cdef object arrays

    def __init__(self, Design design not None, const uint8_t[::1] complete, i64 block,
                 const i64[::1] groups, i64 seasons, const double[::1] fixed_precisions):
        require(complete.shape[0] <= design.length and block > 0, "rows")
        require(groups.shape[0] == design.design.terms and seasons >= design.design.levels,
                "groups")
        require_within(groups, -1, seasons - 1, "groups")
        require(fixed_precisions.shape[0] == groups.shape[0], "precisions")
        self.design = design
        self.arrays = complete, groups, fixed_precisions
        self.rows = ts_rows(&complete[0], complete.shape[0], block, &groups[0], seasons,
                            &fixed_precisions[0])

    def fit(self, double rate, double tolerance, factors, precisions, Stop stop not None):
        """Fill the arrays of `factors` and `precisions`, and return the rest of the posterior."""
        require(rate < 1, "rate")
        cdef ts_posterior out = self.design.view(factors, 1)
        out.precisions = sized(precisions, self.rows.seasons)
        cdef int status
        with nogil:
            status = c_variational_fit(&self.design.design, &self.rows, rate, tolerance, &out,
                                       &stop.flag)
        check(status)
        return (out.noise, out.rows, out.rate, out.rate_a, out.rate_b, out.sweeps,
                bool(out.converged))

    def holdout_error(self, posterior, double rate, const i64[::1] cuts, Stop stop not None):
        """Return a discount's summed absolute one-step error, with a new fit at each cut."""
        require_within(cuts, 0, self.rows.end, "cuts")
        cdef ts_posterior pilot = self.design.view(posterior.factors, posterior.noise)
        pilot.precisions = sized(posterior.precisions, self.rows.seasons)
        cdef double error = 0
        cdef int status
        with nogil:
            status = c_variational_holdout(&self.design.design, &self.rows, &pilot, rate, &cuts[0],
                                            cuts.shape[0], &error, &stop.flag)
        check(status)
        return error
