import os


cdef extern from "write.hpp" namespace "hmc::detail" nogil:
    const int not_finite
    cdef cppclass Section:
        size_t end
        string text
    int c_write_replicas "hmc::detail::write_replicas"(
        const Features&, const TermTable&, const vector[size_t]&, const vector[Section]&, const vector[string]&,
        const vector[string]&) except +


def write_replicas(features, term_table, order, sections, paths, heads):
    cdef Features f
    cdef TermTable b
    cdef Section section
    cdef vector[Section] c_sections
    cdef vector[string] c_paths = [os.fsencode(path) for path in paths], c_heads = heads
    cdef vector[size_t] c_order = order
    cdef size_t previous = 0
    cdef int status
    read_features(features, &f)
    read_term_table(term_table, f.terms(), &b)
    for end, text in sections:
        require(end > previous)
        section.end = previous = end
        section.text = text
        c_sections.push_back(section)
    require(previous * (max(order) + 1) == b.columns and c_paths.size() == c_heads.size() == f.rows)
    with nogil:
        status = c_write_replicas(f, b, c_order, c_sections, c_paths, c_heads)
    if status == not_finite:
        raise FloatingPointError("a value is not finite")
    if status:
        raise OSError(status, os.strerror(status))
