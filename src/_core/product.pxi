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


cdef extern from "product.hpp" nogil:
    void c_pair_sums "hmc::detail::pair_sums"(const double*, size_t, const double*, size_t, size_t, size_t, double*)


def pair_sums(const double[:, :, ::1] a, const double[:, :, ::1] b, double[:, :, ::1] out):
    require(out.shape[0] == a.shape[0] > 0 and out.shape[1] == b.shape[0] > 0 and a.shape[1] == b.shape[1] > 0)
    require(out.shape[2] == a.shape[2] == b.shape[2] > 0)
    with nogil:
        c_pair_sums(&a[0, 0, 0], a.shape[0], &b[0, 0, 0], b.shape[0], a.shape[1], a.shape[2], &out[0, 0, 0])
