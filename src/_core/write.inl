struct FormatSink {
    size_t begin, end;
    const std::uint64_t* after;
    size_t per_line;
    char** cursors;

    HMC_INLINE void operator()(const Tile& tile, size_t, size_t rows, size_t column) const {
        const size_t from = std::max(begin, column), count = std::min(end, column + strip_width) - from;
        const std::uint64_t* separators = after + from % per_line;
        for (size_t r = 0; r < rows; ++r)
            if (cursors[r]) cursors[r] = format_span(tile.values[r] + (from - column), count, separators, cursors[r]);
    }
};

// Appends the columns [begin, end) of up to tile_rows replicas at their cursors.
// A cursor becomes null at a value that is not finite.
HMC_FN void format_band(const Features& features, size_t row, size_t rows, const Field& field, size_t begin,
                        size_t end, const std::uint64_t* after, size_t per_line, char** cursors) {
    FormatSink sink{begin, end, after, per_line, cursors};
    sweep(features, row, row + rows, field, begin, end, sink);
}
