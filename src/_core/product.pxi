cdef extern from "product.hpp" namespace "hmc::detail" nogil:
    cdef struct Matrix:
        const double* values
        size_t rows, columns
    void c_add_product "hmc::detail::add_product"(const Matrix&, const Matrix&, double*, int) except +


def add_product(const double[:, ::1] left, const double[:, ::1] right, double[:, ::1] out, int threads):
    require(left.shape[1] == right.shape[0] and out.shape[0] == left.shape[0] and out.shape[1] == right.shape[1])
    if left.shape[0] == 0 or right.shape[0] == 0 or right.shape[1] == 0:
        return
    cdef Matrix a = Matrix(&left[0, 0], left.shape[0], left.shape[1])
    cdef Matrix b = Matrix(&right[0, 0], right.shape[0], right.shape[1])
    with nogil:
        c_add_product(a, b, &out[0, 0], threads)
