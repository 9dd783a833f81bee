struct DigitFactors {
    U16 over_hundred = U16{} + digit_factors[0], hundred = U16{} + digit_factors[1];
    U16 over_ten = U16{} + digit_factors[2], move_tens = U16{} + digit_factors[3];

    HMC_INLINE DigitFactors() {}
};

// The eight decimal digits of the n < 10^8 in the low half of each lane, first digit in the lowest byte.
// Each step splits every group of digits in two; each multiply and shift equals the division over that range.
HMC_INLINE U eight_digits(U n, const DigitFactors& factors) {
    const U upper4 = mul32(n, 109951163) >> 40;
    const U16 fours = (U16)(upper4 | (n - mul32(upper4, 10000)) << 32);
    const U16 upper2 = mul_high16(fours, factors.over_hundred) >> 3;
    const U16 twos = upper2 | (U16)((U32)(fours - upper2 * factors.hundred) << 16);
    // tens + 256 (twos - 10 tens) = 256 twos - 2559 tens
    return (U)((twos << 8) - mul_high16(twos, factors.over_ten) * factors.move_tens);
}

// Writes one cell for each lane. Returns false, having written nothing, if any lane needs the exact way.
HMC_INLINE bool format_vector(V value, U separator, const DigitFactors& factors, char* out) {
    const U entry = value == 0 ? U{} + 4 * 1023 : (U)value >> 50 & 4 * 2047;
    V scaled = abs(value) * gather(scales.entries, entry);
    const auto longer = scaled > 999999999.75;
    scaled = longer ? scaled * 0.1 : scaled;
    const U ending = (U)gather(scales.entries + 1, longer ? entry + 1 : entry);

    // Four roundings leave `scaled` within 5e-7 of the truth, so away from a tie it rounds the same way.
    // The cap makes a value that would round up to ten digits fail the test too.
    const V biased = min(scaled + round_bias, splat(round_bias + 999999999));
    if (!all_below(abs(scaled - (biased - round_bias)), 0.499999)) return false;

    const U lead = mul32((U)biased, 1441151881) >> 57;
    const U digits = eight_digits((U)biased - mul32(lead, 100000000), factors);
    // The first half of a cell is " 0.00000", and '-' is ' ' with the bits of 13 set.
    const U left = lead << 8 | digits << 24 | mul32((U)value >> 63, 13) | 0x30303030302e3020u;
    U first, second;
    zip(left, digits >> 40 | ending | separator, first, second);
    std::memcpy(out, &first, sizeof first);
    std::memcpy(out + sizeof first, &second, sizeof second);
    return true;
}

// Formats whole vectors for as long as they need no exact way, and returns how many values that was.
// With no call in the loop, its many constants stay in registers.
HMC_TARGET __attribute__((noinline)) static size_t format_vectors(const double* values, size_t count,
                                                                  const std::uint64_t* after, char* out) {
    const DigitFactors factors;
    size_t j = 0;
    for (; j + lanes <= count; j += lanes) {
        U separator;
        std::memcpy(&separator, after + j, sizeof separator);
        if (!format_vector(load(values + j), separator, factors, out + j * cell)) break;
    }
    return j;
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
