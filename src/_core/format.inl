// The eight decimal digits of each n < 10^8, first digit in the lowest byte. Each step splits
// every group of digits in two; each multiply and shift equals the division over that range.
HMC_INLINE U eight_digits(U n) {
    const U upper4 = mul32(n, 109951163) >> 40;
    const U32 fours = (U32)(upper4 | (n - mul32(upper4, 10000)) << 32);
    const U32 upper2 = fours * 5243 >> 19;
    const U16 twos = (U16)(upper2 | (U32)((U16)fours - (U16)upper2 * 100) << 16);
    const U16 upper1 = twos * 103 >> 10;
    return (U)(upper1 | (twos - upper1 * 10) << 8);
}

// Writes one cell for each lane. Returns false, having written nothing, if any lane needs the exact way.
HMC_INLINE bool format_vector(V value, U separator, char* out) {
    const V size = value == 0 ? splat(1) : abs(value);
    if (any(~((U)(size >= 1e-99) & (U)(size < 9.99e99)))) return false;

    // 100 + the decimal exponent of the power of two below, which is that of `size` or one less.
    // 78913 / 2^18 is log10(2), closely enough for every exponent of a double.
    U exponent = (mul32((U)size >> 52, 78913) + ((100 << 18) - 1023 * 78913)) >> 18;
    V scaled = size * gather(powers.high, Powers::near + 108 - exponent);
    const auto longer = scaled > 999999999.75;
    exponent = longer ? exponent + 1 : exponent;
    scaled = longer ? scaled * 0.1 : scaled;

    // Four roundings leave `scaled` within 5e-7 of the truth, so away from a tie it rounds the same way.
    const V biased = scaled + round_bias, nearest = biased - round_bias;
    if (any((U)(abs(scaled - nearest) > 0.499999) | (U)(nearest > 999999999))) return false;
    const U n = value == 0 ? U{} : (U)biased & 0xffffffffu;

    const U lead = mul32(n, 1441151881) >> 57;
    const U digits = eight_digits(n - mul32(lead, 100000000));
    const auto below_one = exponent < 100;
    const U magnitude = below_one ? 100 - exponent : exponent - 100, tens = mul32(magnitude, 103) >> 10;
    // The two halves of " 0.00000000e+00", with '-' lying 13 above ' ' and 2 above '+'.
    U left = (lead << 8 | digits << 24) + 0x30303030302e3020u;
    U right = (digits >> 40 | tens << 40 | (magnitude - mul32(tens, 10)) << 48 | separator) + 0x0030302b65303030u;
    left += mul32((U)value >> 63, 13);
    right = below_one ? right + (std::uint64_t{2} << 32) : right;

    U first, second;
    zip(left, right, first, second);
    std::memcpy(out, &first, sizeof first);
    std::memcpy(out + sizeof first, &second, sizeof second);
    return true;
}

// Returns the end of the text, or null if a value is not finite.
HMC_FN char* format_span(const double* values, size_t count, const std::uint64_t* after, char* out) {
    for (size_t j = 0; j < count; j += lanes) {
        const size_t some = std::min(lanes, count - j);
        U separator;
        std::memcpy(&separator, after + j, sizeof separator);
        if (__builtin_expect(format_vector(load_some(values + j, some), separator, out), 1)) {
            out += some * cell;
            continue;
        }
        for (size_t i = j; i < j + some; ++i)
            if (!(out = format_one(values[i], static_cast<char>(after[i] >> 56), out))) return nullptr;
    }
    return out;
}
