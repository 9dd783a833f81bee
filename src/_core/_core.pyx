"""The compiled kernels. ``hmc._kernels.twin`` has the same functions in NumPy, and documents them.

Each checks the shapes of its arrays, releases the GIL and calls the loops in the C++ headers.
"""

from libc.stdint cimport int64_t, uint64_t
from libcpp cimport bool
from libcpp.string cimport string
from libcpp.vector cimport vector


cdef extern from "hmc/detail/simd.hpp" namespace "hmc::detail" nogil:
    const int isa_count
    const char** isa_names
    bool isa_supported(int index)
    bool isa_is_fused()
    int current_isa()
    void c_select_isa "hmc::detail::select_isa"(int index)


def instruction_sets():
    return [isa_names[i].decode() for i in range(isa_count) if isa_supported(i)]


def instruction_set():
    return isa_names[current_isa()].decode()


def select_instruction_set(name):
    require(name in instruction_sets())
    c_select_isa([isa_names[i].decode() for i in range(isa_count)].index(name))


def arithmetic():
    return "fused" if isa_is_fused() else "unfused"


cdef int require(bint condition) except -1:
    if not condition:
        raise ValueError("the arguments of a kernel do not fit together")
    return 0


cdef Py_ssize_t step_of(Py_ssize_t stride) except -1:
    """A stride in bytes as a count of doubles."""
    require(stride >= 0 and stride % sizeof(double) == 0)
    return stride // sizeof(double)


include "parse.pxi"
include "format.pxi"
include "draw.pxi"
include "displace.pxi"
include "product.pxi"
include "calibrate.pxi"
include "shape.pxi"
include "descent.pxi"
include "anneal.pxi"
include "reduce.pxi"
include "write.pxi"
include "interpolate.pxi"
include "pointwise.pxi"
include "member_calls.pxi"
include "error_formulas.pxi"
