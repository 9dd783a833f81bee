cdef extern from "shape.hpp" namespace "hmc::detail" nogil:
    cdef struct Shape:
        double sharpness
        const double* limits
        double* misses
        size_t stride
    void c_shape_misses "hmc::detail::shape_misses"(
        const Matrix&, const Field&, const Shape&, const Field&, double*, int) except +
    void c_moment_misses "hmc::detail::moment_misses"(const Matrix&, const double*, double*, double*, double*) except +


cdef Matrix matrix_of(const double[:, ::1] z) except *:
    require(z.shape[0] > 0 and z.shape[1] > 0)
    return Matrix(&z[0, 0], z.shape[0], z.shape[1])


def shape_misses(const double[:, ::1] z, forward, double sharpness, const double[:, ::1] limits, double[:, ::1] misses,
                 backward, double[:, ::1] gradient, int threads):
    cdef Matrix features = matrix_of(z)
    cdef Field there, back
    cdef double* target = NULL
    read_field(forward, features.columns, &there)
    cdef size_t stride = (there.columns + panel - 1) // panel * panel
    require(limits.shape[0] == misses.shape[0] == 2 and <size_t>limits.shape[1] == <size_t>misses.shape[1] == stride)
    read_field(backward, there.columns, &back)
    require(back.columns == features.columns)
    if gradient is not None:
        require(gradient.shape[0] == z.shape[0] and gradient.shape[1] == z.shape[1])
        target = &gradient[0, 0]
    cdef Shape shape = Shape(sharpness, &limits[0, 0], &misses[0, 0], stride)
    with nogil:
        c_shape_misses(features, there, shape, back, target, threads)


def moment_misses(const double[:, ::1] z, const double[:, ::1] weights, double[::1] mean, double[:, ::1] excess,
                  double[:, ::1] gradient):
    cdef Matrix features = matrix_of(z)
    require(weights.shape[0] == weights.shape[1] == excess.shape[0] == excess.shape[1] == mean.shape[0] == z.shape[1])
    require(gradient.shape[0] == z.shape[0] and gradient.shape[1] == z.shape[1])
    with nogil:
        c_moment_misses(features, &weights[0, 0], &mean[0], &excess[0, 0], &gradient[0, 0])
