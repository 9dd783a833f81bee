cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check, PyFloat_CheckExact
from cpython.long cimport PyLong_AsLongAndOverflow, PyLong_Check
from libc.math cimport INFINITY, NAN, fabs, pow


cdef extern from "pointwise.hpp" namespace "hmc::detail" nogil:
    cdef cppclass QuickMesh:
        void prepare(const Mesh&) except +
    void at_point(QuickMesh&, const Table&, double, double, double*)
    bool off_grid(QuickMesh&, const Table&, double, double, double*, double*)
    bool can_be_continued(const Mesh&)
    double at_scale(QuickMesh&, const double*, double)
    size_t second_knot(const Mesh&, size_t)
    double coupling_power(const Mesh&, size_t, double, double)


cdef object absent = object()
cdef set scalar_types = set()  # NumPy's, once it is needed
cdef object array_type = None


cdef int learn_numpy_types() except -1:
    global array_type
    if array_type is None:
        import numpy

        scalar_types.update([numpy.dtype(code).type for code in numpy.typecodes["AllInteger"] + "efd"])
        array_type = numpy.ndarray
    return 0


cdef double numpy_number(value) noexcept:
    try:
        return float(value) if type(value) in scalar_types else NAN
    except Exception:
        return NAN


cdef inline double plain_number(value) noexcept:
    """NaN unless it is one real number. NaN fails every test of range, and so leads to the fallback."""
    cdef int overflow = 0
    cdef long whole
    if PyFloat_CheckExact(value):
        return PyFloat_AS_DOUBLE(value)
    if not PyLong_Check(value):
        return PyFloat_AS_DOUBLE(value) if PyFloat_Check(value) else numpy_number(value)
    whole = PyLong_AsLongAndOverflow(value, &overflow)
    return NAN if overflow else whole


cdef inline object listed(value):
    """A list or a tuple of the items of a plain sequence, or else None."""
    if type(value) is list or type(value) is tuple:
        return value
    if type(value) is array_type and value.ndim == 1:
        return value.tolist()
    return list(value) if type(value) is range else None


@cython.final
cdef class PointValues:
    cdef QuickMesh mesh
    cdef Table table
    cdef double x_low, x_high, q2_low, q2_high
    cdef bint continues, as_lhapdf
    cdef vector[double] buffer
    cdef int columns[64]  # those of the PDG IDs from -32 on, or -1
    cdef object arguments, order, fallback

    def __init__(self, mesh, const double[:, ::1] table, pids, double floor, limits, continues, as_lhapdf, fallback):
        cdef Mesh plain
        learn_numpy_types()
        read_mesh(mesh, table.shape[0], &plain)
        self.mesh.prepare(plain)
        require(table.shape[1] == len(pids) > 0)
        self.table = Table(&table[0, 0], table.shape[1], table.shape[1], floor)
        self.x_low, self.x_high, self.q2_low, self.q2_high = limits
        self.continues, self.as_lhapdf, self.fallback = continues and can_be_continued(plain), as_lhapdf, fallback
        self.buffer.resize(4 * len(pids))
        self.columns = [pids.index(pid or 21) if (pid or 21) in pids else -1 for pid in range(-32, 32)]
        self.arguments = mesh, table.base, pids, floor, limits, continues, as_lhapdf, fallback  # keeps the arrays alive
        self.order = sorted(zip(pids, range(len(pids))))

    def __reduce__(self):
        return type(self), self.arguments

    cdef inline bint fill(self, const Table& table, double x, double q2, double* out) noexcept:
        if self.x_low <= x <= self.x_high and self.q2_low <= q2 <= self.q2_high:
            at_point(self.mesh, table, x, q2, out)
            return True
        if self.continues and 0 < x <= 1 and 0 < q2 < INFINITY:
            return off_grid(self.mesh, table, x, q2, out, self.buffer.data() + table.columns)
        return False

    cdef inline object one_flavor(self, double pid, double x, double q2):
        cdef Table one = self.table
        cdef double value = 0
        if not (-32 <= pid < 32 and pid == <int>pid):
            return None
        cdef int column = self.columns[<int>pid + 32]
        one.values, one.columns = one.values + max(column, 0), 1
        if not self.fill(one, x, q2, &value):
            return None
        return value if column >= 0 else 0.0

    cdef object several_flavors(self, pids, double x, double q2):
        """A dict of all for None."""
        cdef list values = []
        if pids is None:
            if self.fill(self.table, x, q2, self.buffer.data()):
                return {flavor: self.buffer[place] for flavor, place in self.order}
            return None
        for pid in pids:
            values.append(self.one_flavor(plain_number(pid), x, q2))
        return None if None in values else values

    cdef inline double squared(self, scale, bint is_squared) noexcept:
        cdef double value = plain_number(scale)
        return value if is_squared else value * (value if self.as_lhapdf else fabs(value))

    cdef object zipped(self, pid, x, scale, bint is_squared):
        cdef list rows = []
        cdef double own_x, q2
        pids, xs, scales = listed(pid), listed(x), listed(scale)
        if (xs is None) != (scales is None):
            return None
        for one_x, one_scale in ((x, scale),) if xs is None else zip(xs, scales):
            own_x, q2 = plain_number(one_x), self.squared(one_scale, is_squared)
            if pids is None and pid is not None:
                rows.append(self.one_flavor(plain_number(pid), own_x, q2))
            else:
                rows.append(self.several_flavors(pids, own_x, q2))
            if rows[len(rows) - 1] is None:
                return None
        return rows[0] if xs is None else rows

    cdef inline object call(self, a, b, c, d, bint is_squared):
        if d is absent:
            if c is absent:
                result = self.several_flavors(None, plain_number(a), self.squared(b, is_squared))
            else:
                result = self.one_flavor(plain_number(a), plain_number(b), self.squared(c, is_squared))
            if result is None and self.as_lhapdf:
                result = self.zipped(None, a, b, is_squared) if c is absent else self.zipped(a, b, c, is_squared)
            if result is not None:
                return result
        return self.fallback(is_squared, *[given for given in (a, b, c, d) if given is not absent])

    def xfxQ2(self, a=absent, b=absent, c=absent, d=absent, /):
        return self.call(a, b, c, d, True)

    def xfxQ(self, a=absent, b=absent, c=absent, d=absent, /):
        return self.call(a, b, c, d, False)


@cython.final
cdef class PointCoupling:
    cdef QuickMesh mesh
    cdef const double* values
    cdef double lowest, power
    cdef object arguments, fallback

    def __init__(self, mesh, const double[:, ::1] table, fallback):
        cdef Mesh plain
        learn_numpy_types()
        read_mesh(mesh, table.shape[0], &plain)
        self.mesh.prepare(plain)
        require(table.shape[1] == 1 and table.shape[0] == len(mesh.log_q2) > 1)
        self.values, self.lowest, self.fallback = &table[0, 0], mesh.lowest_q2[0], fallback
        second = second_knot(plain, table.shape[0])
        self.power = coupling_power(plain, second, self.values[0], self.values[second])
        self.arguments = mesh, table.base, fallback

    def __reduce__(self):
        return type(self), self.arguments

    cdef inline object call(self, given, bint is_squared):
        cdef double q2 = plain_number(given)
        q2 = q2 if is_squared else q2 * fabs(q2)
        if self.lowest <= q2 < INFINITY:
            return at_scale(self.mesh, self.values, q2)
        if 0 < q2 < self.lowest:
            return self.values[0] * pow(q2 / self.lowest, self.power)
        return self.fallback(is_squared, given)

    def alphasQ2(self, Q2):
        return self.call(Q2, True)

    def alphasQ(self, Q):
        return self.call(Q, False)
