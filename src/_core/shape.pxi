cdef extern from "shape.hpp" namespace "hmc::detail" nogil:
    cdef struct Shape:
        double sharpness
        const double* limits
        double* misses
        size_t stride
        Field forward, backward
    cdef struct Moments:
        const double* weights
        double bound
    cdef struct Squares:
        double* means
        double* covariances
        double* outliers
        double* shapes
    void c_shape_misses "hmc::detail::shape_misses"(const Matrix&, const Shape&) except +
    void c_match_misses "hmc::detail::match_misses"(
        const Matrix&, const Moments&, const Shape*, double, const Squares&, double*, int) except +


cdef int read_shape(shape, size_t terms, Shape* c) except -1:
    cdef const double[:, ::1] limits = shape.limits
    read_field(shape.forward, terms, &c.forward)
    read_field(shape.backward, c.forward.columns, &c.backward)
    c.stride = (c.forward.columns + panel - 1) // panel * panel
    require(c.backward.columns == terms and limits.shape[0] == 2 and <size_t>limits.shape[1] == c.stride)
    c.sharpness, c.limits = shape.sharpness, &limits[0, 0]
    return 0


cdef double* room_of(double[::1] array, size_t size) except NULL:
    require(array is not None and <size_t>array.shape[0] == size > 0)
    return &array[0]


def shape_misses(const double[:, ::1] z, shape, double[:, ::1] misses):
    cdef Shape s
    require(z.shape[0] > 0 and z.shape[1] > 0)
    cdef Matrix features = Matrix(&z[0, 0], z.shape[0], z.shape[1])
    read_shape(shape, features.columns, &s)
    require(misses.shape[0] == 2 and <size_t>misses.shape[1] == s.stride)
    s.misses = &misses[0, 0]
    with nogil:
        c_shape_misses(features, s)


def match_misses(const double[:, ::1] draws, const double[:, ::1] weights, double bound, shape, squares,
                 double[:, ::1] gradient, int threads):
    cdef Shape s
    cdef Shape* shaped = NULL
    cdef vector[double] misses
    cdef double shape_weight = 0
    require(gradient.shape[0] == draws.shape[0] > 0 and gradient.shape[1] == draws.shape[1] > 0)
    require(weights.shape[0] == weights.shape[1] == 2 * draws.shape[1])
    cdef Matrix r = Matrix(&draws[0, 0], draws.shape[0], draws.shape[1])
    cdef Moments moments = Moments(&weights[0, 0], bound)
    cdef Squares out = Squares(room_of(squares.means, 2 * r.columns),
                               room_of(squares.covariances, 4 * r.columns * r.columns),
                               room_of(squares.outliers, r.rows * r.columns), NULL)
    if shape is not None:
        read_shape(shape, 2 * r.columns, &s)
        misses.resize(2 * s.stride)
        s.misses, shaped, shape_weight = misses.data(), &s, shape.weight
        out.shapes = room_of(squares.shapes, s.forward.columns)
    with nogil:
        c_match_misses(r, moments, shaped, shape_weight, out, &gradient[0, 0], threads)
