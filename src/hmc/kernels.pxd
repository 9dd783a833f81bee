# hmc's kernels for other Cython extensions, all usable without the GIL.
# Compile as C++17 with hmc.get_include() on the include path; there is nothing to link.

from libcpp cimport bool
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "hmc/hmc.hpp" namespace "hmc" nogil:
    cdef cppclass Draws:
        string method, error_type, log_recipe
        double scale, variation_scale
        bool shift
        size_t eigenvectors
        vector[double] values, centre

    Draws read_draws(const string& path) except +

    cdef cppclass Propagator:
        Propagator(const string& path) except +
        Propagator(const Draws& draws) except +
        size_t replicas()
        size_t inputs()
        size_t outputs()
        void propagate(const double* values, double* out)
        void propagate(const double* values, size_t events, double* out)

    cdef struct Deviations:
        double mean, symmetric, up, down

    Deviations deviations(const double* replicas, size_t count)
    Deviations deviations(const double* replicas, size_t count, size_t step)
