cdef extern from "shape.hpp" namespace "hmc::detail" nogil:
    cdef struct Shape:
        double sharpness
        const double* limits
        double* residuals
        size_t stride
        TermTable forward, backward
    cdef struct Moments:
        const double* weights
        double bound
    cdef struct Squares:
        double* means
        double* covariances
        double* outliers
        double* shapes
    void c_shape_residuals "hmc::detail::shape_residuals"(const Matrix&, const Shape&) except +
    void c_match_residuals "hmc::detail::match_residuals"(
        const Matrix&, const Moments&, const Shape*, double, const Squares&, double*, int) except +


cdef int read_shape(shape, size_t terms, Shape* c) except -1:
    cdef const double[:, ::1] limits = shape.limits
    read_term_table(shape.forward, terms, &c.forward)
    read_term_table(shape.backward, c.forward.columns, &c.backward)
    c.stride = (c.forward.columns + panel - 1) // panel * panel
    require(c.backward.columns == terms and limits.shape[0] == 2 and <size_t>limits.shape[1] == c.stride)
    c.sharpness, c.limits = shape.sharpness, &limits[0, 0]
    return 0


cdef double* buffer_of(double[::1] array, size_t size) except NULL:
    require(array is not None and <size_t>array.shape[0] == size > 0)
    return &array[0]


def shape_residuals(const double[:, ::1] z, shape, double[:, ::1] residuals):
    cdef Shape s
    require(z.shape[0] > 0 and z.shape[1] > 0)
    cdef Matrix features = Matrix(&z[0, 0], z.shape[0], z.shape[1])
    read_shape(shape, features.columns, &s)
    require(residuals.shape[0] == 2 and <size_t>residuals.shape[1] == s.stride)
    s.residuals = &residuals[0, 0]
    with nogil:
        c_shape_residuals(features, s)


def match_residuals(const double[:, ::1] draws, const double[:, ::1] weights, double bound, shape, squares,
                 double[:, ::1] gradient, int threads):
    cdef Shape s
    cdef Shape* shaped = NULL
    cdef vector[double] residuals
    cdef double shape_weight = 0
    require(gradient.shape[0] == draws.shape[0] > 0 and gradient.shape[1] == draws.shape[1] > 0)
    require(weights.shape[0] == weights.shape[1] == 2 * draws.shape[1])
    cdef Matrix r = Matrix(&draws[0, 0], draws.shape[0], draws.shape[1])
    cdef Moments moments = Moments(&weights[0, 0], bound)
    cdef Squares out = Squares(buffer_of(squares.means, 2 * r.columns),
                               buffer_of(squares.covariances, 4 * r.columns * r.columns),
                               buffer_of(squares.outliers, r.rows * r.columns), NULL)
    if shape is not None:
        read_shape(shape, 2 * r.columns, &s)
        residuals.resize(2 * s.stride)
        s.residuals, shaped, shape_weight = residuals.data(), &s, shape.weight
        out.shapes = buffer_of(squares.shapes, s.forward.columns)
    with nogil:
        c_match_residuals(r, moments, shaped, shape_weight, out, &gradient[0, 0], threads)
