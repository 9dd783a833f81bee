// The reverse of format_vector: reads `lanes` cells of the form that hmc writes.
// Returns false if any is spelt otherwise, or lies too near a tie to be rounded here.
HMC_INLINE bool parse_vector(const char* text, U separator, double* out) {
    U first, second, left, right;
    std::memcpy(&first, text, sizeof first);
    std::memcpy(&second, text + sizeof first, sizeof second);
    unzip(first, second, left, right);
    // Against " 0.00000000e+00", digits leave their values, a minus leaves 13 or 6, and the rest 0.
    left ^= 0x30303030302e3020u;
    right = (right | 0x20000000u) ^ (separator | 0x0030302b65303030u);  // E becomes e
    const auto negative = (left & 0xff) == 13, below_one = (right >> 32 & 0xff) == 6;
    left = negative ? left - 13 : left;
    right = below_one ? right - (std::uint64_t{6} << 32) : right;
    const U misfit = ((left | (left + 0x0606060606000600u)) & 0xf0f0f0f0f0fff0ffu) |
                     ((right | (right + 0x0006060000060606u)) & 0xfff0f0fffff0f0f0u);
    if (any(misfit)) return false;

    // Join neighbouring digits, then pairs, then fours.
    const U16 ones = (U16)(left >> 24 | right << 40), twos = (ones & 0xff) * 10 + (ones >> 8);
    const U fours = (U)(((U32)(twos * 100) & 0xffff) + ((U32)twos >> 16));
    const V digits = to_double(mul32(left >> 8 & 0xff, 100000000) + mul32(fours, 10000) + (fours >> 32));
    const U magnitude = mul32(right >> 40 & 0xff, 10) + (right >> 48);
    const U power = below_one ? Powers::near - 8 - magnitude : Powers::near - 8 + magnitude;

    // The true product lies between these two, so where they round alike, so does it.
    const void* entries[lanes];
#pragma GCC unroll 8
    for (size_t i = 0; i < lanes; ++i) entries[i] = &powers.parts[power[i]];
    U high_bits, low_bits;
    load_pairs(entries, high_bits, low_bits);
    const V high = (V)high_bits, rest = digits * (V)low_bits;
    const V one = mul_add(digits, high, rest * (1 + 0x1p-30)), other = mul_add(digits, high, rest * (1 - 0x1p-30));
    if (any((U)(one != other))) return false;
    store(out, negative ? -one : one);
    return true;
}

// Reads cells from the start of a line for as long as they fit, and returns how many.
HMC_FN size_t parse_cells(const char* text, size_t count, const std::uint64_t* after, size_t per_line, double* out) {
    const size_t advance = lanes % per_line;
    size_t done = 0;
    for (size_t place = 0; done + lanes <= count; done += lanes) {
        U separator;
        std::memcpy(&separator, after + place, sizeof separator);
        if (!parse_vector(text + done * cell, separator, out + done)) break;
        place += advance;
        place -= place >= per_line ? per_line : 0;
    }
    return done;
}
