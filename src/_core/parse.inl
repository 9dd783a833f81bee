// The reverse of format_vector: reads N vectors of cells of the form that hmc writes.
// Returns false if any is spelt otherwise, or lies too near a tie to be rounded here.
template <size_t N>
HMC_INLINE bool parse_vectors(const char* text, const std::uint64_t* separators, double* out) {
    U left[N], right[N], negative[N], below_one[N], misfit = {};
    HMC_EACH(k) {
        U first, second, separator;
        std::memcpy(&first, text + k * lanes * cell, sizeof first);
        std::memcpy(&second, text + k * lanes * cell + sizeof first, sizeof second);
        std::memcpy(&separator, separators + k * lanes, sizeof separator);
        unzip(first, second, left[k], right[k]);
        // Against " 0.00000000e+00", digits leave their values, a minus leaves 13 or 6, and the rest 0.
        left[k] ^= 0x30303030302e3020u;
        right[k] = (right[k] | 0x20000000u) ^ (separator | 0x0030302b65303030u);  // E becomes e
    }
    HMC_EACH(k) negative[k] = (U)((left[k] & 0xff) == 13), below_one[k] = (U)((right[k] >> 32 & 0xff) == 6);
    HMC_EACH(k) left[k] -= negative[k] & 13, right[k] -= below_one[k] & std::uint64_t{6} << 32;
    HMC_EACH(k) {
        misfit |= ((left[k] | (left[k] + 0x0606060606000600u)) & 0xf0f0f0f0f0fff0ffu) |
                  ((right[k] | (right[k] + 0x0006060000060606u)) & 0xfff0f0fffff0f0f0u);
    }
    if (any(misfit)) return false;

    std::uint64_t power[N][lanes];
    HMC_EACH(k) {
        const U magnitude = mul32(right[k] >> 40 & 0xff, 10) + (right[k] >> 48);
        const U own = Powers::near - 8 + ((magnitude ^ below_one[k]) - below_one[k]);
        std::memcpy(power[k], &own, sizeof own);
    }
    __asm__("" : "+m"(power));  // plain loads from memory cost less than taking the lanes out of a register

    // Join neighbouring digits, then pairs, then fours.
    U16 twos[N];
    U fours[N];
    V digits[N];
    HMC_EACH(k) twos[k] = (U16)(left[k] >> 24 | right[k] << 40);
    HMC_EACH(k) twos[k] = (twos[k] & 0xff) * 10 + (twos[k] >> 8);
    HMC_EACH(k) fours[k] = (U)(((U32)(twos[k] * 100) & 0xffff) + ((U32)twos[k] >> 16));
    HMC_EACH(k)
    digits[k] = to_double(mul32(left[k] >> 8 & 0xff, 100000000) + mul32(fours[k], 10000) + (fours[k] >> 32));

    // The true product lies between these two, so where they round alike, so does it.
    V one[N];
    HMC_EACH(k) {
        const void* entries[lanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < lanes; ++i) entries[i] = &powers.parts[power[k][i]];
        U high_bits, low_bits;
        load_pairs(entries, high_bits, low_bits);
        const V high = (V)high_bits, rest = digits[k] * (V)low_bits;
        one[k] = mul_add(digits[k], high, rest * (1 + 0x1p-30));
        misfit |= (U)(one[k] != mul_add(digits[k], high, rest * (1 - 0x1p-30)));
    }
    if (any(misfit)) return false;
    HMC_EACH(k) store(out + k * lanes, (V)((U)one[k] ^ negative[k] << 63));
    return true;
}

template <size_t N>
HMC_INLINE size_t parse_steps(const char* text, size_t done, size_t count, const std::uint64_t* after, size_t per_line,
                              double* out) {
    const size_t advance = N * lanes % per_line;
    for (size_t place = done % per_line; done + N * lanes <= count; done += N * lanes) {
        if (!parse_vectors<N>(text + done * cell, after + place, out + done)) break;
        place += advance;
        place -= place >= per_line ? per_line : 0;
    }
    return done;
}

// Reads cells from the start of a line for as long as they fit, and returns how many.
HMC_FN size_t parse_cells(const char* text, size_t count, const std::uint64_t* after, size_t per_line, double* out) {
    return parse_steps<1>(text, parse_steps<2>(text, 0, count, after, per_line, out), count, after, per_line, out);
}
