cdef extern from "interpolate.hpp" namespace "hmc::detail" nogil:
    cdef struct Patch:
        int64_t x_start, x_count, q_start, q_count, row_start
    cdef struct Mesh:
        const Patch* patches
        size_t count
        const double* lowest_q2
        const double* log_x
        const double* log_q2
        const int64_t* rows
    cdef struct Table:
        const double* values
        size_t row_step, columns
        double floor
    void c_interpolate "hmc::detail::interpolate"(
        const Mesh&, const Table&, const double*, const double*, size_t, double*, size_t, int) except +
    void c_mark_rows "hmc::detail::mark_rows"(const Mesh&, const double*, const double*, size_t, unsigned char*)


cdef int read_mesh(mesh, Py_ssize_t height, Mesh* c) except -1:
    cdef const int64_t[:, ::1] patches = mesh.patches
    cdef const int64_t[::1] rows = mesh.rows
    cdef Py_ssize_t last = patches.shape[0] - 1
    require(last >= 0 and patches.shape[1] == 5 and mesh.height == height and rows.shape[0] > 0)
    c.patches, c.count, c.rows = <const Patch*>&patches[0, 0], last + 1, &rows[0]
    cdef Patch end = c.patches[last]
    require(rows.shape[0] == end.row_start + end.x_count * end.q_count)
    optional(mesh.lowest_q2, c.count, &c.lowest_q2)
    optional(mesh.log_x, end.x_start + end.x_count, &c.log_x)
    return optional(mesh.log_q2, end.q_start + end.q_count, &c.log_q2)


def interpolate(mesh, const double[:, :] table, const double[::1] x, const double[::1] q2, double floor,
                double[:, ::1] out, int threads):
    cdef Mesh m
    cdef Table t
    read_mesh(mesh, table.shape[0], &m)
    require(table.shape[1] == 1 or table.strides[1] == sizeof(double))
    require(out.shape[0] == table.shape[1] > 0 and out.shape[1] == x.shape[0] == q2.shape[0] > 0)
    t.values, t.row_step, t.columns = &table[0, 0], step_of(table.strides[0]), table.shape[1]
    t.floor = floor
    with nogil:
        c_interpolate(m, t, &x[0], &q2[0], x.shape[0], &out[0, 0], x.shape[0], threads)


def mark_rows(mesh, const double[::1] x, const double[::1] q2, unsigned char[::1] used):
    cdef Mesh m
    read_mesh(mesh, used.shape[0], &m)
    require(x.shape[0] == q2.shape[0] > 0)
    with nogil:
        c_mark_rows(m, &x[0], &q2[0], x.shape[0], &used[0])
