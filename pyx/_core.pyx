# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""Bindings of the C kernels: each checks shapes, drops the GIL and turns a status into an error."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

ctypedef int64_t i64


cdef extern from "kernels.h" nogil:
    ctypedef int32_t ts_stop
    ctypedef struct ts_kernels:
        const char *name
    enum:
        TS_NO_MEMORY
        TS_STOPPED
    const ts_kernels *ts_available(int i)
    const ts_kernels *ts_active
    void request_stop(ts_stop *stop)
    bint stop_requested(const ts_stop *stop)


class Stopped(BaseException):
    """A kernel gave up because its Stop was set."""


cdef class Stop:
    """A flag by which one thread ends the kernels that others are running."""
    cdef ts_stop flag

    def set(self):
        request_stop(&self.flag)

    def is_set(self):
        return stop_requested(&self.flag)


cdef int check(int status) except -1:
    if status == TS_NO_MEMORY:
        raise MemoryError("a kernel ran out of memory; use smaller settings or less data")
    if status == TS_STOPPED:
        raise Stopped
    return 0


cdef int require(bint condition, str what) except -1:
    if not condition:
        raise ValueError(f"a kernel was given inconsistent arguments: {what}")
    return 0


cdef int require_within(const i64[::1] values, i64 low, i64 high, str what) except -1:
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        if values[i] < low or values[i] > high:
            require(False, what)
    return 0


cdef int require_offsets(const i64[::1] offsets, i64 count, i64 size) except -1:
    """For `count` series that lie end to end in `size` values."""
    cdef Py_ssize_t i
    require(offsets.shape[0] == count + 1 and offsets[0] == 0 and offsets[count] <= size, "offsets")
    for i in range(count):
        require(offsets[i] <= offsets[i + 1], "offsets")
    return 0


def simd_available():
    names = []
    while ts_available(len(names)):
        names.append(ts_available(len(names)).name.decode())
    return names


def simd():
    return ts_active.name.decode()


def use_simd(name):
    """Not to be called while a kernel runs or an Index is in use."""
    global ts_active
    ts_active = ts_available(simd_available().index(name))


include "neighbors.pxi"
include "generators.pxi"
include "backprop.pxi"
include "radial.pxi"
include "rollout.pxi"
include "errors.pxi"
include "linear.pxi"
include "variational.pxi"
include "seasons.pxi"
include "smoothing.pxi"
include "smoothing_ensemble.pxi"
include "quantile_net.pxi"
include "ordinary.pxi"
include "renewal.pxi"
include "anomalies.pxi"
include "regression.pxi"
include "cross_map.pxi"
include "turns.pxi"
include "edm.pxi"
include "prophet.pxi"
