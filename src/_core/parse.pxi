cdef extern from "parse.hpp" namespace "hmc::detail" nogil:
    cdef struct Parsed:
        size_t rows, offset
        int outcome
    Parsed c_parse_rows "hmc::detail::parse_rows"(const char*, size_t, size_t, size_t, double*) except +


def parse_rows(bytes text, Py_ssize_t start, double[:, ::1] out):
    cdef const char* data = text
    cdef Py_ssize_t size = len(text)
    cdef double* target = &out[0, 0] if out.shape[0] and out.shape[1] else NULL
    cdef Parsed result
    require(0 <= start <= size and out.shape[1] > 0)
    with nogil:
        result = c_parse_rows(data + start, size - start, out.shape[1], out.shape[0], target)
    return result.rows, start + result.offset, result.outcome


cdef extern from "scan.hpp" nogil:
    Py_ssize_t c_plain_lines "hmc::detail::plain_lines"(const char*, size_t)


def plain_lines(bytes text, Py_ssize_t start):
    cdef const char* data = text
    cdef Py_ssize_t size = len(text), lines
    require(0 <= start <= size)
    with nogil:
        lines = c_plain_lines(data + start, size - start)
    return lines
