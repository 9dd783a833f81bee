cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check, PyFloat_CheckExact
from cpython.long cimport PyLong_AsLongAndOverflow, PyLong_CheckExact
from libc.math cimport INFINITY, NAN, fabs


cdef extern from "pointwise.hpp" namespace "hmc::detail" nogil:
    cdef cppclass QuickMesh:
        void prepare(const Mesh&) except +
    void at_point(QuickMesh&, const Table&, double, double, double*)
    double at_scale(QuickMesh&, const double*, double)


cdef object absent = object()


cdef inline double plain_number(value) noexcept:
    """NaN unless it is a float or an int. NaN fails every test of range, and so leads to the fallback."""
    cdef int overflow = 0
    cdef long whole
    if PyFloat_CheckExact(value):
        return PyFloat_AS_DOUBLE(value)
    if not PyLong_CheckExact(value):
        return PyFloat_AS_DOUBLE(value) if PyFloat_Check(value) else NAN
    whole = PyLong_AsLongAndOverflow(value, &overflow)
    return NAN if overflow else whole


@cython.binding(False)  # plain built-in methods are the quickest to call
cdef class PointValues:
    cdef QuickMesh mesh
    cdef Table table
    cdef double x_low, x_high, q2_low, q2_high
    cdef vector[double] room
    cdef int columns[64]  # those of the PDG IDs from -32 on, or -1
    cdef object arguments, order, fallback

    def __init__(self, mesh, const double[:, ::1] table, pids, double floor, limits, fallback):
        cdef Mesh plain
        read_mesh(mesh, table.shape[0], &plain)
        self.mesh.prepare(plain)
        require(table.shape[1] == len(pids) > 0)
        self.table = Table(&table[0, 0], table.shape[1], table.shape[1], floor)
        self.x_low, self.x_high, self.q2_low, self.q2_high = limits
        self.room, self.fallback = pids, fallback
        self.columns = [pids.index(pid or 21) if (pid or 21) in pids else -1 for pid in range(-32, 32)]
        self.arguments = mesh, table.base, pids, floor, limits, fallback  # this also keeps the arrays alive
        self.order = sorted(zip(pids, range(len(pids))))

    def __reduce__(self):
        return type(self), self.arguments

    cdef inline bint covers(self, double x, double q2) noexcept:
        return self.x_low <= x <= self.x_high and self.q2_low <= q2 <= self.q2_high

    cdef inline object call(self, a, b, c, d, bint squared):
        cdef double pid = 0, x, q2, value = 0
        cdef int column
        cdef Table one = self.table
        if c is absent:
            x, q2 = plain_number(a), plain_number(b)
        else:
            pid, x, q2 = plain_number(a), plain_number(b), plain_number(c)
        q2 = q2 if squared else q2 * fabs(q2)
        if d is absent and self.covers(x, q2):
            if c is absent:
                at_point(self.mesh, one, x, q2, self.room.data())
                return {flavor: self.room[place] for flavor, place in self.order}
            if -32 <= pid < 32 and pid == <int>pid:
                column = self.columns[<int>pid + 32]
                if column >= 0:
                    one.values, one.columns = one.values + column, 1
                    at_point(self.mesh, one, x, q2, &value)
                return value
        return self.fallback(squared, *[given for given in (a, b, c, d) if given is not absent])

    def xfxQ2(self, a=absent, b=absent, c=absent, d=absent, /):
        return self.call(a, b, c, d, True)

    def xfxQ(self, a=absent, b=absent, c=absent, d=absent, /):
        return self.call(a, b, c, d, False)


@cython.binding(False)  # plain built-in methods are the quickest to call
cdef class PointCoupling:
    cdef QuickMesh mesh
    cdef const double* values
    cdef double lowest
    cdef object arguments, fallback

    def __init__(self, mesh, const double[:, ::1] table, fallback):
        cdef Mesh plain
        read_mesh(mesh, table.shape[0], &plain)
        self.mesh.prepare(plain)
        require(table.shape[1] == 1)
        self.values, self.lowest, self.fallback = &table[0, 0], mesh.lowest_q2[0], fallback
        self.arguments = mesh, table.base, fallback

    def __reduce__(self):
        return type(self), self.arguments

    def alphasQ2(self, Q2):
        cdef double q2 = plain_number(Q2)
        if self.lowest <= q2 < INFINITY:
            return at_scale(self.mesh, self.values, q2)
        return self.fallback(True, Q2)

    def alphasQ(self, Q):
        cdef double q = plain_number(Q)
        if self.lowest <= q * fabs(q) < INFINITY:
            return at_scale(self.mesh, self.values, q * q)
        return self.fallback(False, Q)
