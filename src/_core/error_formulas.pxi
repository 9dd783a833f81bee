from libc.math cimport hypot, sqrt


cdef inline double larger(double a, double b) noexcept:
    return a if a > b or a != a else b  # NaN wins


cdef int read_numbers(values, size_t count, vector[double]& out) except -1:
    items = listed(values)
    items = list(values) if items is None else items
    if <size_t>len(items) != count:
        raise ValueError(f"{count} numbers are needed, not {len(items)}")
    out.reserve(count)
    for item in items:
        out.push_back(item)
    return 0


@cython.binding(False)
@cython.cdivision(True)
cdef class ErrorFormulas:
    cdef size_t size, count
    cdef bint pairs, replicas
    cdef tuple envelopes, arguments

    def __init__(self, core, size_t count, tuple envelopes):
        learn_numpy_types()
        self.count, self.envelopes, self.arguments = count, envelopes, (core, count, envelopes)
        self.pairs, self.replicas = core == "hessian", core == "replicas"
        self.size = 1 + count + sum([abs(part) for parts in envelopes for part in parts])
        require(count > 0 and not (self.pairs and count % 2))

    def __reduce__(self):
        return type(self), self.arguments

    cdef double steps(self, vector[double]& v) noexcept:
        """Leaves in v[1:] those whose squares add up to the variance, and returns the central value."""
        cdef double central = v[0]
        cdef size_t k
        if self.replicas:
            central = 0
            for k in range(1, 1 + self.count):
                central += v[k]
            central /= self.count
        for k in range(1, 1 + self.count):
            v[k] = v[k] - central if not self.pairs else (v[k] - v[k + 1]) / 2 if k % 2 else 0
        return central

    cdef double dot(self, vector[double]& a, vector[double]& b) noexcept:
        cdef double total = 0
        for k in range(1, 1 + self.count):
            total += a[k] * b[k]
        return total

    def uncertainty(self, values, double scale, tuple core=None):
        cdef vector[double] v
        cdef double central, plus = 0, minus = 0, both, up = 0, down = 0, highest, lowest, offset
        cdef size_t k, row = 1 + self.count
        cdef int part
        read_numbers(values, self.size, v)
        if self.pairs:
            for k in range(1, self.count, 2):
                plus += larger(larger(v[k], v[k + 1]) - v[0], 0) ** 2
                minus += larger(v[0] + larger(-v[k], -v[k + 1]), 0) ** 2
        central = self.steps(v)
        both = scale * sqrt(self.dot(v, v) / (max(self.count, <size_t>2) - 1 if self.replicas else 1))
        plus, minus = (scale * sqrt(plus), scale * sqrt(minus)) if self.pairs else (both, both)
        if core is not None:
            central, plus, minus, both = core
        reaches = [(plus, minus)]
        for parts in self.envelopes:
            highest = lowest = 0
            for part in <tuple>parts:
                for k in range(<size_t>abs(part)):
                    offset, row = v[row] - central, row + 1
                    highest = larger(highest, fabs(offset) if part < 0 else offset)
                    lowest = larger(lowest, fabs(offset) if part < 0 else -offset)
            reaches.append((highest, lowest + 0.0))
            up, down = hypot(up, scale * highest), hypot(down, scale * lowest)
        highest, lowest = hypot(plus, up), hypot(minus, down)
        return (
            central, highest, lowest, (highest + lowest) / 2, scale, plus, minus, both, up, down, (up + down) / 2, reaches
        )

    def correlation(self, first, second):
        cdef vector[double] a, b
        read_numbers(first, self.size, a)
        read_numbers(second, self.size, b)
        self.steps(a), self.steps(b)
        return self.dot(a, b) / sqrt(self.dot(a, a) * self.dot(b, b))

    def random_value(self, values, draws, double scale, bint symmetrise):
        cdef vector[double] v, r
        cdef double total = 0, up, down
        cdef size_t k
        read_numbers(values, self.size, v)
        read_numbers(draws, self.count // (1 + self.pairs), r)
        for k in range(r.size()):
            up = v[1 + k * (1 + self.pairs)] - v[0]
            down = v[0] - v[2 + 2 * k] if self.pairs else up
            total += r[k] * ((up + down) / 2 if symmetrise else down if r[k] < 0 else up)
        return v[0] + scale * total
