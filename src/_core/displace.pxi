cdef extern from "hmc/detail/displace.hpp" namespace "hmc::detail" nogil:
    const size_t panel
    cdef cppclass Features:
        const double* draws
        size_t rows, dimension
        int form
        double scale
        const double* centre
        size_t terms()
    cdef struct TermTable:
        const double* panels
        size_t columns, terms
        const double* link
        const double* amplitude
    void c_displace "hmc::detail::displace"(const Features&, const TermTable&, double*, size_t, int) except +
    void c_feature_means "hmc::detail::feature_means"(const Features&, double*) except +


cdef extern from "hmc/detail/expand.hpp" namespace "hmc::detail" nogil:
    cdef cppclass Hessian:
        const double* values
        size_t member_step, column_step, dimension
        bool pairs
        double floor
        int form, space
        double scale
        const int64_t* chosen
        bool smooth
        size_t terms()
    void c_expand "hmc::detail::expand"(const Hessian&, size_t, double*, double*, double*, int) except +


cdef int optional(array, Py_ssize_t size, const double** pointer) except -1:
    """Point at a vector of this size, or at nothing for None. The caller keeps the array alive."""
    cdef const double[::1] view
    pointer[0] = NULL
    if array is not None:
        view = array
        require(view.shape[0] == size and size > 0)
        pointer[0] = &view[0]
    return 0


cdef int read_features(features, Features* c) except -1:
    cdef const double[:, ::1] draws = features.draws
    require(draws.shape[0] > 0 and draws.shape[1] > 0)
    c.draws, c.rows, c.dimension = &draws[0, 0], draws.shape[0], draws.shape[1]
    c.form, c.scale = features.form, features.scale
    return optional(features.centre, c.terms(), &c.centre)


cdef int read_term_table(term_table, size_t terms, TermTable* c) except -1:
    cdef const double[:, :, ::1] panels = term_table.panels
    c.columns, c.terms = term_table.columns, terms
    require(c.columns > 0 and <size_t>panels.shape[0] == (c.columns + panel - 1) // panel)
    require(<size_t>panels.shape[1] == 1 + terms and <size_t>panels.shape[2] == panel)
    require((term_table.link is None) == (term_table.amplitude is None))
    c.panels = &panels[0, 0, 0]
    optional(term_table.link, panels.shape[0] * panel, &c.link)
    return optional(term_table.amplitude, panels.shape[0] * panel, &c.amplitude)


def expand(hessian, out, int threads):
    cdef const double[:, :] values = hessian.values
    cdef const int64_t[::1] chosen = hessian.chosen
    cdef Hessian h
    cdef TermTable term_table
    h.pairs, h.floor, h.form, h.space, h.scale = hessian.pairs, hessian.floor, hessian.form, hessian.space, hessian.scale
    h.smooth = hessian.smooth
    h.dimension = (values.shape[0] - 1) // (2 if h.pairs else 1)
    require(values.shape[0] > 1 and (h.space == 0 or out.link is not None))
    require(out.columns == (values.shape[1] if chosen is None else chosen.shape[0]))
    if chosen is not None:
        require(chosen.shape[0] > 0 and 0 <= hessian.chosen.min() and hessian.chosen.max() < values.shape[1])
        h.chosen = &chosen[0]
    read_term_table(out, h.terms(), &term_table)
    h.values, h.member_step, h.column_step = &values[0, 0], step_of(values.strides[0]), step_of(values.strides[1])
    with nogil:
        c_expand(h, term_table.columns, <double*>term_table.panels, <double*>term_table.link, <double*>term_table.amplitude, threads)


def feature_means(features, double[::1] out):
    cdef Features f
    read_features(features, &f)
    require(<size_t>out.shape[0] == f.terms())
    with nogil:
        c_feature_means(f, &out[0])


def displace(features, term_table, double[:, ::1] out, int threads):
    cdef Features f
    cdef TermTable b
    read_features(features, &f)
    read_term_table(term_table, f.terms(), &b)
    require(<size_t>out.shape[0] == f.rows and <size_t>out.shape[1] == b.columns)
    with nogil:
        c_displace(f, b, &out[0, 0], b.columns, threads)
