typedef unsigned char Bytes __attribute__((vector_size(sizeof(V))));

HMC_INLINE Bytes bytes_at(const char* text) {
    Bytes bytes;
    std::memcpy(&bytes, text, sizeof bytes);
    return bytes;
}

// Looks at a vector of bytes and at the five after it. A line end gives a byte of 0xff.
HMC_INLINE Bytes scan_vector(const char* text, Bytes& odd) {
    const Bytes own = bytes_at(text), next = bytes_at(text + 1);
    const auto in_number = ((Bytes)(own - '0') < 10) | (own == '.'), is_e = (own | 0x20) == 'e', is_end = own == '\n';
    const auto before_sign = (next == '+') | (next == '-');
    odd |= (Bytes)(~(in_number | is_e | is_end | (own == ' ') | (own == '+') | (own == '-')) |
                   (before_sign & (in_number | (is_e & (bytes_at(text + 5) == '.')))));
    return (Bytes)is_end;
}

HMC_FN std::ptrdiff_t plain_lines(const char* text, std::size_t size) {
    constexpr std::size_t width = sizeof(Bytes);
    Bytes odd = {};
    std::ptrdiff_t lines = 0;
    for (std::size_t at = 0; at < size;) {
        Bytes ends = {};
        for (int round = 0; round < 255 && at < size; ++round, at += width) {
            if (at + width + 5 <= size) {
                ends -= scan_vector(text + at, odd);
                continue;
            }
            char padded[width + 5];
            std::fill(std::copy(text + at, text + size, padded), padded + sizeof padded, ' ');
            ends -= scan_vector(padded, odd);
        }
        for (std::size_t i = 0; i < width; ++i) lines += ends[i];
    }
    return any((U)odd) ? -1 : lines;
}
