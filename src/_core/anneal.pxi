cdef extern from "anneal.hpp" namespace "hmc::detail" nogil:
    cdef cppclass SubsetCost:
        const double* pairs
        const double* singles
        const float* z
        const float* wanted
        const float* weights
        size_t replicas, points

    cdef cppclass Swaps:
        const int64_t* places
        const int64_t* candidates
        const double* limits
        size_t count

    void c_anneal "hmc::detail::anneal"(const SubsetCost&, const Swaps&, int64_t*, size_t) except +


cdef bint all_within(const int64_t[::1] numbers, int64_t end) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(numbers.shape[0]):
        if not 0 <= numbers[k] < end:
            return False
    return True


def anneal(cost, const int64_t[::1] places, const int64_t[::1] candidates, const double[::1] limits, int64_t[::1] subset):
    cdef const double[:, ::1] pairs = cost.pairs
    cdef const double[::1] singles = cost.singles
    cdef const float[:, ::1] z = cost.z, wanted = cost.wanted, weights = cost.weights
    cdef SubsetCost own
    cdef Swaps swaps
    cdef Py_ssize_t replicas = z.shape[0], points = z.shape[1], n = subset.shape[0]
    require(n > 1 and points > 0 and points % 8 == 0 and places.shape[0] == candidates.shape[0] == limits.shape[0] > 0)
    require(pairs.shape[0] == pairs.shape[1] == singles.shape[0] == replicas)
    require(wanted.shape[0] == weights.shape[0] == 3 and wanted.shape[1] == weights.shape[1] == points)
    require(all_within(places, n) and all_within(candidates, replicas) and all_within(subset, replicas))
    own.pairs, own.singles, own.z = &pairs[0, 0], &singles[0], &z[0, 0]
    own.wanted, own.weights, own.replicas, own.points = &wanted[0, 0], &weights[0, 0], replicas, points
    swaps.places, swaps.candidates, swaps.limits, swaps.count = &places[0], &candidates[0], &limits[0], limits.shape[0]
    with nogil:
        c_anneal(own, swaps, &subset[0], n)
