cdef extern from "hmc/detail/reduce.hpp" namespace "hmc::detail" nogil:
    const size_t sum_count
    cdef struct Sums:
        double* table
        size_t stride
        const double* pivot
        const double* weights
    void c_accumulate "hmc::detail::accumulate"(const double*, size_t, size_t, size_t, const Sums&, int) except +
    void c_accumulate_replicas "hmc::detail::accumulate_replicas"(
        const Features&, const TermTable&, const Sums&, bool, int) except +


cdef int read_sums(double[:, ::1] table, pivot, weights, size_t rows, size_t columns, Sums* c) except -1:
    c.stride = (columns + panel - 1) // panel * panel
    require(table.shape[0] > 0 and <size_t>table.shape[1] == c.stride and pivot is not None)
    c.table = &table[0, 0]
    optional(pivot, c.stride, &c.pivot)
    return optional(weights, rows, &c.weights)


def accumulate(const double[:, ::1] values, pivot, weights, double[:, ::1] table, int threads):
    cdef Sums sums
    require(values.shape[0] > 0 and values.shape[1] > 0 and <size_t>table.shape[0] == sum_count)
    read_sums(table, pivot, weights, values.shape[0], values.shape[1], &sums)
    with nogil:
        c_accumulate(&values[0, 0], values.shape[0], values.shape[1], values.shape[1], sums, threads)


def accumulate_replicas(features, term_table, pivot, weights, double[:, ::1] table, int threads):
    cdef Features f
    cdef TermTable b
    cdef Sums sums
    require(table.shape[0] == 1 or <size_t>table.shape[0] == sum_count)
    read_features(features, &f)
    read_term_table(term_table, f.terms(), &b)
    read_sums(table, pivot, weights, f.rows, b.columns, &sums)
    with nogil:
        c_accumulate_replicas(f, b, sums, table.shape[0] == 1, threads)
