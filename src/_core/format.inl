struct DigitFactors {
    U16 over_hundred = U16{} + digit_factors[0], hundred = U16{} + digit_factors[1];
    U16 over_ten = U16{} + digit_factors[2], move_tens = U16{} + digit_factors[3];

    HMC_INLINE DigitFactors() {}
};

// From n < 10^8 in the low half of each lane to its eight decimal digits, first digit in the lowest byte.
// Each step splits every group of digits in two; each multiply and shift equals the division over that range.
template <size_t N>
HMC_INLINE void eight_digits(U (&n)[N], const DigitFactors& factors) {
    U upper[N];
    HMC_EACH(k) upper[k] = mul32(n[k], 109951163) >> 40;
    HMC_EACH(k) n[k] -= mul32(upper[k], 10000);
    HMC_EACH(k) n[k] = upper[k] | n[k] << 32;
    HMC_EACH(k) upper[k] = (U)(mul_high16((U16)n[k], factors.over_hundred) >> 3);
    HMC_EACH(k) n[k] = (U)((U16)n[k] - (U16)upper[k] * factors.hundred);
    HMC_EACH(k) n[k] = upper[k] | (U)((U32)n[k] << 16);
    // tens + 256 (twos - 10 tens) = 256 twos - 2559 tens
    HMC_EACH(k) upper[k] = (U)mul_high16((U16)n[k], factors.over_ten);
    HMC_EACH(k) n[k] = (U)(((U16)n[k] << 8) - (U16)upper[k] * factors.move_tens);
}

// The nine digits of each value as an integer in the low bits, and its signs and exponent in the high half of
// `text`. Returns false if any lane needs the exact way.
template <size_t N>
HMC_INLINE bool round_values(const double* values, U (&digits)[N], U (&text)[N]) {
    V scaled[N];
    HMC_EACH(k) {
        const void* entries[lanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < lanes; ++i) entries[i] = scales.of(values + k * lanes + i);
        U factor;
        load_pairs(entries, factor, text[k]);
        const V value = load(values + k * lanes);
        scaled[k] = value == 0 ? splat(0) : value * (V)factor;
    }
    HMC_EACH(k) {
        const auto longer = scaled[k] > 999999999.75;
        scaled[k] = longer ? scaled[k] * 0.1 : scaled[k];
        text[k] = longer ? text[k] << 32 : text[k];
    }
    // Four roundings leave `scaled` within 5e-7 of the truth, so away from a tie it rounds the same way.
    // The cap makes a value that would round up to ten digits fail the test too, and so does NaN.
    HMC_EACH(k) digits[k] = (U)min(scaled[k] + round_bias, splat(round_bias + 999999999));
    bool clear = true;
    HMC_EACH(k) clear &= all_below(abs(scaled[k] - ((V)digits[k] - round_bias)), 0.499999);
    return clear;
}

// Writes one cell for each lane of N vectors. Returns false, having written nothing, if any needs the exact way.
template <size_t N>
HMC_INLINE bool format_together(const double* values, const std::uint64_t* after, const DigitFactors& factors,
                                char* out) {
    U digits[N], text[N], lead[N];
    if (!round_values(values, digits, text)) return false;
    HMC_EACH(k) lead[k] = mul32(digits[k], 1441151881) >> 57;
    HMC_EACH(k) digits[k] -= mul32(lead[k], 100000000);
    eight_digits(digits, factors);
    HMC_EACH(k) {
        // The halves of a cell are " 0.00000" and "000e+00 ".
        U separator, first, second;
        std::memcpy(&separator, after + k * lanes, sizeof separator);
        const U left = lead[k] << 8 | digits[k] << 24 | text[k] >> 56 | 0x30303030302e3000u;
        zip(left, digits[k] >> 40 | (text[k] & 0x00ffffff00000000u) | separator | 0x65303030u, first, second);
        std::memcpy(out + 2 * k * sizeof first, &first, sizeof first);
        std::memcpy(out + (2 * k + 1) * sizeof first, &second, sizeof second);
    }
    return true;
}

// Formats whole vectors for as long as they need no exact way, and returns how many values that was.
// With no call in the loop, its many constants stay in registers.
HMC_TARGET __attribute__((noinline)) static size_t format_vectors(const double* values, size_t count,
                                                                  const std::uint64_t* after, char* out) {
    constexpr size_t together = 4;
    const DigitFactors factors;
    size_t j = 0;
    for (; j + together * lanes <= count; j += together * lanes) {
        for (size_t i = 0; i < together * lanes; i += 8) __builtin_prefetch(values + j + i + format_block);
        if (!format_together<together>(values + j, after + j, factors, out + j * cell)) break;
    }
    for (const size_t stop = std::min(count, j + together * lanes); j + lanes <= stop; j += lanes)
        if (!format_together<1>(values + j, after + j, factors, out + j * cell)) break;
    return j;
}

// Copies `cells` cells of each line, from lines `from_step` apart to lines `to_step` apart.
HMC_FN void copy_cells(const char* from, size_t from_step, char* to, size_t to_step, size_t lines, size_t cells) {
    constexpr size_t whole = sizeof(U) / cell;
    for (size_t size; cells > 0; cells -= size, from += size * cell, to += size * cell) {
        size = cells >= whole ? whole : 1;
        if (size == whole)
#pragma GCC unroll 4
            for (size_t line = 0; line < lines; ++line)
                std::memcpy(to + line * to_step, from + line * from_step, sizeof(U));
        else
#pragma GCC unroll 4
            for (size_t line = 0; line < lines; ++line) std::memcpy(to + line * to_step, from + line * from_step, cell);
    }
}

// Returns the end of the text, or null if a value is not finite.
HMC_FN char* format_span(const double* values, size_t count, const std::uint64_t* after, char* out) {
    for (size_t j = 0; j < count && out;) {
        const size_t done = format_vectors(values + j, count - j, after + j, out);
        j += done, out += done * cell;
        // What stopped it is a short last vector or a hard value, so go through the next few one at a time.
        for (const size_t stop = std::min(count, j + lanes); j < stop && out; ++j) {
            double alone[lanes] = {values[j]};
            out = format_vectors(alone, lanes, after + j, out) ? out + cell
                                                               : format_one(values[j], char(after[j] >> 56), out);
        }
    }
    return out;
}
