# A base for the classes of members. Python finds and calls a built-in method far sooner than any other attribute.
# The subclass supplies `_xf`, `_alphas`, and `_call` for as long as it has not made `_xf`.


@cython.binding(False)
@cython.auto_pickle(False)
cdef class MemberCalls:
    cdef PointValues values
    cdef PointCoupling coupling

    cdef inline int need_values(self) except -1:
        if self.values is None:
            self.values = self._xf
        return 0

    cdef inline object alphas(self, given, other, bint is_squared):
        if (given is absent) == (other is absent):
            raise TypeError("give one scale")
        if self.coupling is None:
            self.coupling = self._alphas
        return self.coupling.call(other if given is absent else given, is_squared)

    cdef object first_calls(self, a, b, c, d, bint is_squared):
        result = self._call(is_squared, *[given for given in (a, b, c, d) if given is not absent])
        self.values = vars(self).get("_xf")
        return result

    def xfxQ2(self, a=absent, b=absent, c=absent, d=absent, /):
        return self.first_calls(a, b, c, d, True) if self.values is None else self.values.call(a, b, c, d, True)

    def xfxQ(self, a=absent, b=absent, c=absent, d=absent, /):
        return self.first_calls(a, b, c, d, False) if self.values is None else self.values.call(a, b, c, d, False)

    def alphasQ2(self, Q2=absent, *, q2=absent):
        return self.alphas(Q2, q2, True)

    def alphasQ(self, Q=absent, *, q=absent):
        return self.alphas(Q, q, False)


@cython.binding(False)
@cython.auto_pickle(False)
cdef class LhapdfCalls(MemberCalls):
    def _forget(self):
        self.values = self.coupling = None

    def _weight(self, other, id1, x1, id2, x2, double q2, double tolerance):
        """The ratio of the products of xf, with no second parton for an `id2` of None. None if it is not plain."""
        cdef double old, new
        if not isinstance(other, LhapdfCalls):
            return None
        cdef LhapdfCalls own = <LhapdfCalls>other
        self.need_values(), own.need_values()
        if tolerance >= 0:
            old, new = self.alphas(q2, absent, True), own.alphas(q2, absent, True)
            if 2 * fabs(old - new) > tolerance * (old + new):
                return None
        old = self.values.call(id1, x1, q2, absent, True)
        new = own.values.call(id1, x1, q2, absent, True)
        if id2 is not None:
            old *= <double>self.values.call(id2, x2, q2, absent, True)
            new *= <double>own.values.call(id2, x2, q2, absent, True)
        return new / old if old else None

    def hasFlavor(self, pid):
        cdef double number = plain_number(pid)
        self.need_values()
        return self.values.columns[<int>number + 32] >= 0 if -32 <= number < 32 else self._has_flavor(pid)

    cdef inline bint has_x(self, double x) except -1:
        self.need_values()
        return self.values.x_low <= x <= self.values.x_high

    cdef inline bint has_q2(self, double q2) except -1:
        self.need_values()
        return self.values.q2_low <= q2 <= self.values.q2_high

    def inRangeX(self, double x):
        return self.has_x(x)

    def inRangeQ(self, double q):
        return self.has_q2(q * q)

    def inRangeQ2(self, double q2):
        return self.has_q2(q2)

    def inRangeXQ(self, double x, double q):
        return self.has_x(x) and self.has_q2(q * q)

    def inRangeXQ2(self, double x, double q2):
        return self.has_x(x) and self.has_q2(q2)
