cdef extern from "calibrate.hpp" namespace "hmc::detail" nogil:
    cdef struct Aim:
        const double* up
        const double* down
        double sharpness, tolerance, tail_weight
    void c_calibration_misses "hmc::detail::calibration_misses"(
        const Features&, const Field&, const Aim&, double*, double*, int) except +


def calibration_misses(features, field, aim, double[::1] misses, double[:, ::1] gradient, int threads):
    cdef Features f
    cdef Field b
    cdef Aim a
    read_features(features, &f)
    read_field(field, f.terms(), &b)
    require(<size_t>misses.shape[0] == b.columns and aim.up is not None and aim.down is not None)
    require(<size_t>gradient.shape[0] == f.rows and <size_t>gradient.shape[1] == b.terms)
    cdef size_t width = (b.columns + panel - 1) // panel * panel
    optional(aim.up, width, &a.up)
    optional(aim.down, width, &a.down)
    a.sharpness, a.tolerance, a.tail_weight = aim.sharpness, aim.tolerance, aim.tail_weight
    with nogil:
        c_calibration_misses(f, b, a, &misses[0], &gradient[0, 0], threads)
