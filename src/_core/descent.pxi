cdef extern from "descent.hpp" namespace "hmc::detail" nogil:
    void c_descend "hmc::detail::descend"(
        const vector[const double*]&, const vector[const double*]&, double*, size_t) except +


def descend(history, double[::1] direction):
    cdef vector[const double*] steps, changes
    cdef const double* values
    require(direction.shape[0] > 0)
    pairs = tuple(history)  # this keeps the arrays alive
    for step, change in pairs:
        require(step is not None and change is not None)
        optional(step, direction.shape[0], &values)
        steps.push_back(values)
        optional(change, direction.shape[0], &values)
        changes.push_back(values)
    with nogil:
        c_descend(steps, changes, &direction[0], direction.shape[0])
