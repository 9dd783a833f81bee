cdef extern from "calibrate.hpp" namespace "hmc::detail" nogil:
    cdef struct ErrorTargets:
        const double* up
        const double* down
        double sharpness, tolerance, tail_weight
    void c_calibration_residuals "hmc::detail::calibration_residuals"(
        const Features&, const TermTable&, const ErrorTargets&, double*, double*, int) except +


def calibration_residuals(features, term_table, targets, double[::1] residuals, double[:, ::1] gradient, int threads):
    cdef Features f
    cdef TermTable b
    cdef ErrorTargets a
    read_features(features, &f)
    read_term_table(term_table, f.terms(), &b)
    require(<size_t>residuals.shape[0] == b.columns and targets.up is not None and targets.down is not None)
    require(<size_t>gradient.shape[0] == f.rows and <size_t>gradient.shape[1] == b.terms)
    cdef size_t width = (b.columns + panel - 1) // panel * panel
    optional(targets.up, width, &a.up)
    optional(targets.down, width, &a.down)
    a.sharpness, a.tolerance, a.tail_weight = targets.sharpness, targets.tolerance, targets.tail_weight
    with nogil:
        c_calibration_residuals(f, b, a, &residuals[0], &gradient[0, 0], threads)
