// Feeds mutated grid text to the parser on every instruction set. tools/fuzz builds it with sanitizers.
// Besides their reports, it fails if the instruction sets disagree or a plain number is misread.
#include <cstdio>
#include <memory>
#include <random>
#include <string>

#include "parse.hpp"

using namespace hmc::detail;

namespace {

std::mt19937_64 generator;
size_t below(size_t n) { return generator() % n; }

std::string some_number(size_t style) {
    const char* formats[] = {"%15.8e", "%.8e", "%.7E", "%.6e", "%.17g", "%.3f", "%.25e", "%g"};
    const double value =
        std::ldexp(double(generator() >> 11) - 0x1p52, below(40) ? int(below(200)) - 190 : int(below(2080)) - 1130);
    char text[400];
    std::snprintf(text, sizeof text, formats[style], below(9) ? value : 0.0);
    return text;
}

void mutate(std::string& text) {
    const char* pieces[] = {"---",
                            "\n",
                            "\r\n",
                            " ",
                            "\t",
                            "#",
                            "e",
                            "D",
                            "E+",
                            "-",
                            "+",
                            ".",
                            "0",
                            "9",
                            "nan",
                            "inf",
                            "1e999",
                            "1.0-100",
                            "e-99999999999999999999",
                            "\xff",
                            "0.000000000000000000000000001"};
    const size_t at = below(text.size() + 1);
    switch (below(6)) {
    case 0: text.resize(at); break;
    case 1: text.erase(at, 1 + below(3)); break;
    case 2: text.replace(at, 1, 1, char(below(256))); break;
    case 3: text.insert(at, below(1500), char('0' + below(10))); break;
    case 4: text.replace(at, 1, pieces[below(std::size(pieces))]); break;
    default: text.insert(at, pieces[below(std::size(pieces))]);
    }
}

struct Reading {
    Parsed result;
    std::vector<double> values;

    bool operator==(const Reading& other) const {
        return result.rows == other.result.rows && result.offset == other.result.offset &&
               result.outcome == other.result.outcome &&
               (values.empty() || std::memcmp(values.data(), other.values.data(), values.size() * sizeof(double)) == 0);
    }
};

// Both buffers have exactly the size that the parser is told, so any step beyond them is reported.
Reading read(const std::string& text, size_t per_line, size_t rows) {
    const auto input = std::make_unique<char[]>(text.size());
    std::copy(text.begin(), text.end(), input.get());
    const auto out = std::make_unique<double[]>(rows * per_line);
    const Parsed result = parse_rows(input.get(), text.size(), per_line, rows, out.get());
    return {result, {out.get(), out.get() + result.rows * per_line}};
}

}  // namespace

int main(int, char** argv) {
    const size_t cases = std::stoul(argv[1]);
    generator.seed(std::stoul(argv[2]));
    size_t outcomes[4] = {};
    for (size_t number = 0; number < cases; ++number) {
        const size_t per_line = 1 + below(14), rows = 1 + below(below(4) ? 8 : 70),
                     style = below(2) ? below(2) : below(8);
        std::string text;
        std::vector<double> expected;
        for (size_t i = 1; i <= rows * per_line; ++i) {
            const std::string word = some_number(style);
            expected.push_back(std::strtod(word.c_str(), nullptr));
            text += word + (i % per_line ? ' ' : '\n');
        }
        const size_t mutations = below(4);
        for (size_t i = 0; i < mutations; ++i) mutate(text);
        const size_t promised = mutations && !below(4) ? below(rows + 2) : rows;

        select_isa(isa_count - 1);
        const Reading reference = read(text, per_line, promised);
        bool good = reference.result.offset <= text.size() && (mutations || reference.values == expected);
        for (int isa = 0; isa + 1 < isa_count; ++isa)
            if (isa_supported(isa)) select_isa(isa), good &= read(text, per_line, promised) == reference;
        if (!good) {
            std::printf("case %zu is misread, with %zu numbers a line:\n%s\n", number, per_line, text.c_str());
            return 1;
        }
        ++outcomes[reference.result.outcome];
    }
    std::printf("%zu cases: %zu read, %zu with a bad number, %zu with a bad row, %zu with an extra row\n", cases,
                outcomes[0], outcomes[1], outcomes[2], outcomes[3]);
}
