# Bindings for the quantiles and the growth of forecast errors.

cdef extern from "kernels.h" nogil:
    ctypedef struct ts_error_record:
        const double *errors
        const i64 *origins
        i64 count, steps, memory
        double evidence, dof
    ctypedef struct ts_error_queries:
        const i64 *origins
        const i64 *starts
        const i64 *spans
        const i64 *gaps
        const double *spreads
        const double *kept
        i64 count, h
    ctypedef struct ts_scores:
        const double *scores
        i64 count
        int by_step
    int c_error_quantiles "ts_active->error_quantiles"(
        const ts_error_record *, const ts_error_queries *, const ts_scores *, double *,
        const double *, double *)


def error_quantiles(record, const i64[::1] origins, const i64[::1] starts, const i64[::1] spans,
                    const i64[::1] gaps, const double[::1] spreads, const double[:, ::1] kept,
                    const double[:, ::1] scores, double[:, :, ::1] quantiles,
                    const double[:, ::1] thresholds, double[:, ::1] chances):
    """Write the quantiles and, unless `chances` is empty, the chances above the thresholds."""
    cdef const double[:, ::1] errors = record.errors
    cdef const i64[::1] made_at = record.origins
    cdef ts_error_record past = ts_error_record(&errors[0, 0], &made_at[0], errors.shape[1],
                                                errors.shape[0], record.memory, record.evidence,
                                                record.dof)
    cdef i64 count = origins.shape[0]
    cdef i64 h = quantiles.shape[2]
    require(made_at.shape[0] == past.count and past.memory > 0, "record")
    require(starts.shape[0] == spans.shape[0] == gaps.shape[0] == spreads.shape[0] == count
            == quantiles.shape[0], "origins")
    require_within(gaps, 0, 2**62, "gaps")
    require(past.dof == 0 or (kept.shape[0] == count and kept.shape[1] == h), "kept")
    require(quantiles.shape[1] == scores.shape[0] and scores.shape[1] in (1, h), "scores")
    cdef bint wants_chances = chances.shape[0] > 0
    require(not wants_chances or (thresholds.shape[0] == chances.shape[0] == count
                                  and thresholds.shape[1] == chances.shape[1] == h), "chances")
    cdef ts_error_queries queries = ts_error_queries(&origins[0], &starts[0], &spans[0], &gaps[0],
                                                     &spreads[0], &kept[0, 0], count, h)
    cdef ts_scores asked = ts_scores(&scores[0, 0], scores.shape[0], scores.shape[1] > 1)
    cdef double *chances_or_null = &chances[0, 0] if wants_chances else NULL
    cdef int status
    with nogil:
        status = c_error_quantiles(&past, &queries, &asked, &quantiles[0, 0, 0], &thresholds[0, 0],
                                   chances_or_null)
    check(status)


cdef extern from "kernels.h" nogil:
    void c_error_growth "ts_active->error_growth"(
        const double *, i64, i64, const double *, const double *, double *)


def error_growth(const double[:, ::1] forecasts, const double[::1] floors,
                 const double[::1] powers, double[:, ::1] out):
    """Write (1 + |forecast| / floor) ** power, by origin and step."""
    require(forecasts.shape[0] == floors.shape[0] == powers.shape[0] == out.shape[0]
            and forecasts.shape[1] == out.shape[1], "forecasts")
    with nogil:
        c_error_growth(&forecasts[0, 0], out.shape[0], out.shape[1], &floors[0], &powers[0],
                       &out[0, 0])
