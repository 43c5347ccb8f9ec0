# Bindings for the orbits of chaotic systems.

cdef extern from "kernels.h" nogil:
    void c_flow_orbit "ts_active->flow_orbit"(int, double *, double, i64, double *)
    void c_mackey_glass_orbit "ts_active->mackey_glass_orbit"(double *, i64, double, i64)
    void c_logistic_orbit "ts_active->logistic_orbit"(double *, double, i64)


def flow_orbit(int system, double[::1] state, double dt, double[::1] out):
    """Write a flow's first coordinate after each step, and move `state` on."""
    require(state.shape[0] == 3, "state")
    with nogil:
        c_flow_orbit(system, &state[0], dt, out.shape[0], &out[0])


def mackey_glass_orbit(double[::1] x, i64 lag, double dt):
    """Continue the first lag + 1 values of `x` to its end."""
    require(lag > 0, "lag")
    with nogil:
        c_mackey_glass_orbit(&x[0], lag, dt, x.shape[0])


def logistic_orbit(double[::1] x, double rate):
    """Continue the first value of `x` to its end."""
    with nogil:
        c_logistic_orbit(&x[0], rate, x.shape[0])
