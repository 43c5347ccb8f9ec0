cdef extern from "kernels.h" nogil:
    void c_flow_orbit "ts_active->flow_orbit"(int, double *, double, i64, double *)
    void c_mackey_glass_orbit "ts_active->mackey_glass_orbit"(double *, i64, double, i64)
    void c_logistic_orbit "ts_active->logistic_orbit"(double *, double, i64)


def flow_orbit(int system, double[::1] state, double dt, double[::1] out):
    require(state.shape[0] == 3, "state")
    with nogil:
        c_flow_orbit(system, &state[0], dt, out.shape[0], &out[0])


def mackey_glass_orbit(double[::1] x, i64 lag, double dt):
    require(lag > 0, "lag")
    with nogil:
        c_mackey_glass_orbit(&x[0], lag, dt, x.shape[0])


def logistic_orbit(double[::1] x, double rate):
    with nogil:
        c_logistic_orbit(&x[0], rate, x.shape[0])
