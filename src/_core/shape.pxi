cdef extern from "shape.hpp" namespace "hmc::detail" nogil:
    cdef struct Shape:
        double sharpness
        const double* limits
        double* misses
        size_t stride
    void c_shape_misses "hmc::detail::shape_misses"(
        const Features&, const Field&, const Shape&, const Field&, double*, int) except +


def shape_misses(features, forward, double sharpness, const double[:, ::1] limits, double[:, ::1] misses, backward,
                 double[:, ::1] gradient, int threads):
    cdef Features f
    cdef Field there, back
    cdef double* target = NULL
    read_features(features, &f)
    read_field(forward, f.terms(), &there)
    cdef size_t stride = (there.columns + panel - 1) // panel * panel
    require(limits.shape[0] == misses.shape[0] == 2 and <size_t>limits.shape[1] == <size_t>misses.shape[1] == stride)
    read_field(backward, there.columns, &back)
    if gradient is not None:
        require(<size_t>gradient.shape[0] == f.rows and <size_t>gradient.shape[1] == back.columns)
        target = &gradient[0, 0]
    cdef Shape shape = Shape(sharpness, &limits[0, 0], &misses[0, 0], stride)
    with nogil:
        c_shape_misses(f, there, shape, back, target, threads)
