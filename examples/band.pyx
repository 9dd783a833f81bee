# distutils: language = c++
# distutils: extra_compile_args = -std=c++17
# cython: language_level = 3
"""hmc's kernels in another Cython extension, without the GIL.

Build: CPATH="$(python -c 'import hmc; print(hmc.get_include())')" cythonize -i band.pyx
"""

from libcpp.memory cimport unique_ptr
from libcpp.string cimport string
from libcpp.vector cimport vector

from hmc.kernels cimport Deviations, Propagator, deviations


def band(string draws_file, const double[::1] values):
    """The mean and the upper and lower error of an observable, from its values on the Hessian members."""
    cdef unique_ptr[Propagator] owner = unique_ptr[Propagator](new Propagator(draws_file))
    cdef Propagator* propagator = owner.get()
    cdef vector[double] replicas = vector[double](propagator.outputs())
    cdef Deviations result
    if <size_t>values.shape[0] != propagator.inputs():
        raise ValueError(f"expected {propagator.inputs()} values")
    with nogil:
        propagator.propagate(&values[0], replicas.data())
        result = deviations(replicas.data() + 1, propagator.replicas())
    return result.mean, result.up, result.down
