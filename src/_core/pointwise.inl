HMC_INLINE double add_term(double weight, double value, double sum) {
    return fused ? __builtin_fma(weight, value, sum) : weight * value + sum;
}

HMC_INLINE double weighed(const Axis& along_x, const Axis& along_q, const std::int64_t* rows, std::int64_t q_count,
                          const Table& table, size_t column) {
    double sums[2] = {};
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
        const std::int64_t* line = rows + along_x.knot[i] * q_count;
#pragma GCC unroll 4
        for (int j = 0; j < 4; ++j) {
            const double value = table.values[line[along_q.knot[j]] * table.row_step + column];
            sums[j % 2] = add_term(along_x.weight[i] * along_q.weight[j], value, sums[j % 2]);
        }
    }
    return std::max(sums[0] + sums[1], table.floor);
}

HMC_FN __attribute__((flatten)) void at_point(QuickMesh& quick, const Table& table, double x, double q2, double* out) {
    const size_t p = patch_at(quick.mesh, q2);
    const Patch& patch = quick.mesh.patches[p];
    const Axis &along_x = quick.along_x[p].at(x, patch.q_count != 2),
               &along_q = quick.along_q[p].at(q2, patch.q_count != 2);
    const std::int64_t* rows = quick.mesh.rows + patch.row_start;
    // Apart, one column needs none of what the compiler would prepare for the loop.
    if (table.columns == 1) *out = weighed(along_x, along_q, rows, patch.q_count, table, 0);
    else
        for (size_t column = 0; column < table.columns; ++column)
            out[column] = weighed(along_x, along_q, rows, patch.q_count, table, column);
}

HMC_FN __attribute__((flatten)) double at_scale(QuickMesh& quick, const double* values, double q2) {
    const size_t p = patch_at(quick.mesh, q2);
    const Patch& patch = quick.mesh.patches[p];
    const Axis& axis = quick.along_q[p].at(q2, patch.q_count != 2);
    double sums[2] = {};
#pragma GCC unroll 4
    for (int j = 0; j < 4; ++j)
        sums[j % 2] = add_term(axis.weight[j], values[quick.mesh.rows[patch.row_start + axis.knot[j]]], sums[j % 2]);
    return sums[0] + sums[1];
}
