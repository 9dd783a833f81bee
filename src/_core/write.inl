// Collects tiles into stretches of format_block columns, which are long enough to format efficiently.
struct FormatSink {
    size_t first, begin, end;
    const std::uint64_t* after;
    size_t per_line;
    char** cursors;
    alignas(64) double block[band_rows][format_block];

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) {
        const size_t place = column % format_block, stop = std::min(end, column + strip_width);
        const size_t top = row - first, start = std::max(begin, column - place);
        for (size_t r = 0; r < rows; ++r)
            for (size_t j = 0; j < strip_width; j += lanes) store(block[top + r] + place + j, load(tile.values[r] + j));
        if (stop < end && stop % format_block) return;
        for (size_t r = top; r < top + rows; ++r)
            if (cursors[r])
                cursors[r] = format_span(block[r] + start % format_block, stop - start, after + start % per_line, cursors[r]);
    }
};

// Appends the columns [begin, end) of up to band_rows replicas at their cursors.
// A cursor becomes null at a value that is not finite.
HMC_FN void format_band(const Features& features, size_t row, size_t rows, const Field& field, size_t begin,
                        size_t end, const std::uint64_t* after, size_t per_line, char** cursors) {
    FormatSink sink;
    sink.first = row, sink.begin = begin, sink.end = end;
    sink.after = after, sink.per_line = per_line, sink.cursors = cursors;
    sweep(features, row, row + rows, field, begin, end, sink);
}
