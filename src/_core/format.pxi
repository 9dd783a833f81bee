from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize


cdef extern from "format.hpp" namespace "hmc::detail" nogil:
    const size_t widest_cell, overrun
    char* format_lines(const double*, size_t, size_t, char*) except +


def format_rows(const double[:, ::1] values):
    cdef Py_ssize_t count = values.shape[0] * values.shape[1]
    if count == 0:
        return b""
    cdef bytes buffer = PyBytes_FromStringAndSize(NULL, count * widest_cell + overrun)
    cdef char* out = PyBytes_AS_STRING(buffer)
    cdef char* end
    with nogil:
        end = format_lines(&values[0, 0], count, values.shape[1], out)
    if end == NULL:
        raise FloatingPointError("a value is not finite")
    return memoryview(buffer)[:end - out]
