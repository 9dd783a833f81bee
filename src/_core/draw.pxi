cdef extern from "hmc/detail/draw.hpp" nogil:
    void c_normal_quantiles "hmc::detail::normal_quantiles"(double*, size_t)
    void c_normal_draws "hmc::detail::normal_draws"(uint64_t, uint64_t, uint64_t, size_t, size_t, double*, int) except +


def normal_quantiles(double[::1] values):
    require(values.shape[0] > 0)
    with nogil:
        c_normal_quantiles(&values[0], values.shape[0])


def normal_draws(uint64_t seed, uint64_t stream, uint64_t first, double[:, ::1] out, int threads):
    require(out.shape[0] > 0 and out.shape[1] > 0)
    with nogil:
        c_normal_draws(seed, stream, first, out.shape[0], out.shape[1], &out[0, 0], threads)
