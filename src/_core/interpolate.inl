HMC_FN void interpolate(const Mesh& mesh, const Table& table, const double* x, const double* q2, size_t points,
                        double* out, size_t out_step) {
    constexpr size_t height = 32, width = 64;
    Stencil stencils[height];
    double block[height][width];
    for (size_t first = 0; first < points; first += height) {
        const size_t count = std::min(height, points - first);
        for (size_t p = 0; p < count; ++p) {
            // Ask now for the cache lines of the result, which lie in too many places for the hardware to foresee.
            for (size_t c = p; c < std::min(width, table.columns); c += height)
                for (size_t i = 0; i < count; i += 8) __builtin_prefetch(out + c * out_step + first + i, 1, 2);
            find_stencil(mesh, x[first + p], q2[first + p], stencils[p]);
        }
        for (size_t column = 0; column < table.columns; column += width) {
            const size_t columns = std::min(width, table.columns - column);
            for (size_t p = 0; p < count; ++p) {
                if (columns < lanes) store(block[p], weigh(stencils[p], table, column, columns));
                else
                    for (size_t c = 0; c < columns; c += lanes) {
                        const size_t at = std::min(c, columns - lanes);  // the last vector overlaps the one before
                        store(block[p] + at, weigh(stencils[p], table, column + at, lanes));
                    }
            }
            for (size_t c = 0; c < columns; ++c)
                for (size_t p = 0; p < count; ++p) out[(column + c) * out_step + first + p] = block[p][c];
        }
    }
}
