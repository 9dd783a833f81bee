// Collects tiles into stretches of format_block columns, which are long enough to format efficiently.
struct FormatSink {
    size_t begin, end;
    const std::uint64_t* after;
    size_t per_line;
    char** cursors;
    alignas(64) double block[tile_rows][format_block];

    HMC_INLINE void operator()(const Tile& tile, size_t, size_t rows, size_t column) {
        const size_t place = column % format_block, stop = std::min(end, column + strip_width);
        for (size_t r = 0; r < rows; ++r)
            for (size_t j = 0; j < strip_width; j += lanes) store(block[r] + place + j, load(tile.values[r] + j));
        if (stop < end && stop % format_block) return;
        for (size_t r = 0; r < rows; ++r)
            if (cursors[r])
                cursors[r] = format_span(block[r] + begin % format_block, stop - begin, after + begin % per_line, cursors[r]);
        begin = stop;
    }
};

// Appends the columns [begin, end) of up to tile_rows replicas at their cursors.
// A cursor becomes null at a value that is not finite.
HMC_FN void format_band(const Features& features, size_t row, size_t rows, const Field& field, size_t begin,
                        size_t end, const std::uint64_t* after, size_t per_line, char** cursors) {
    FormatSink sink;
    sink.begin = begin, sink.end = end, sink.after = after, sink.per_line = per_line, sink.cursors = cursors;
    sweep(features, row, row + rows, field, begin, end, sink);
}
