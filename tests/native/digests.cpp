// Runs every vector kernel on fixed input and prints a digest of each result, for each instruction set.
// It needs no Python, so it can be cross-compiled and its output compared with another machine's.
#include <cstdio>
#include <random>

#include "calibrate.hpp"
#include "hmc/detail/draw.hpp"
#include "hmc/detail/expand.hpp"
#include "hmc/detail/reduce.hpp"
#include "interpolate.hpp"
#include "parse.hpp"
#include "product.hpp"
#include "write.hpp"

using namespace hmc::detail;
using Values = std::vector<double>;

template <class Container>
void report(const char* kernel, const Container& data) {
    const auto* bytes = reinterpret_cast<const unsigned char*>(data.data());
    unsigned long long digest = 14695981039346656037u;
    for (size_t i = 0; i < data.size() * sizeof data[0]; ++i) digest = (digest ^ bytes[i]) * 1099511628211u;
    std::printf("%s %s %s %016llx\n", isa_names[current_isa()], isa_is_fused() ? "fused" : "unfused", kernel, digest);
}

Values uniform(size_t count, double low, double high) {
    std::mt19937_64 generator(count);
    Values values(count);
    for (double& value : values) value = low + (high - low) * (generator() >> 11) * 0x1p-53;
    return values;
}

// Against the C library, which is exact.
bool text_is_right() {
    Values values = uniform(11 * 4000, -1, 1), back(values.size());
    std::string text(values.size() * widest_cell + overrun, ' '), expected;
    for (size_t i = 0; i < values.size(); ++i) {
        values[i] = i % 13 ? std::ldexp(values[i], i < 40000 ? int(i % 640) - 320 : int(i % 2090) - 1070) : 0;
        char word[32];
        std::snprintf(word, sizeof word, "%15.8e", values[i]);
        expected += word + std::string((i + 1) % 11 ? " " : "\n");
    }
    text.resize(format_lines(values.data(), values.size(), 11, text.data()) - text.data());
    bool right = text == expected && parse_rows(text.data(), text.size(), 11, 4000, back.data()).rows == 4000;
    char* cursor = expected.data();
    for (double value : back) right &= value == std::strtod(cursor, &cursor);
    return right;
}

void run_ensemble(const std::string& folder) {
    const size_t dimension = 5, columns = 33 * 11, width = ceil_div(columns, panel) * panel, rows = 31;
    Values draws(rows * dimension), members = uniform((1 + 2 * dimension) * columns, 1, 1.5);
    normal_draws(7, 1, 1, rows, dimension, draws.data(), 2);
    report("draws", draws);
    for (size_t i = 0; i < members.size(); i += 37) members[i] -= 1.4;
    for (int round = 0; round < 5; ++round) {
        const int space = round == 0 ? space_linear : round % 2 ? space_guarded : space_observable;
        Values panels(width * (1 + 2 * dimension)), link(width), amplitude(width), out(rows * columns);
        expand({members.data(), columns, 1, dimension, true, -10, form_quadratic, space, 0.6, nullptr, round > 2},
               columns, panels.data(), link.data(), amplitude.data(), 2);
        const TermTable term_table{panels.data(), columns, 2 * dimension, space ? link.data() : nullptr,
                                   amplitude.data()};
        const Features features{draws.data(), rows, dimension, form_quadratic, 0.6, nullptr};
        displace(features, term_table, out.data(), columns, 2);
        report("displace", out);
        Values table(sum_count * width), pivot(width, 1.2);
        accumulate_replicas(features, term_table, {table.data(), width, pivot.data(), nullptr}, false, 2);
        accumulate(out.data(), rows, columns, columns, {table.data(), width, pivot.data(), nullptr}, 2);
        for (size_t i = 0; i < table.size(); ++i) table[i] = i % width < columns ? table[i] : 0;  // not the padding
        report("reduce", table);
        const Values up = uniform(width, 0.1, 0.3), down = uniform(width + 1, 0.1, 0.3);
        Values residuals(columns), gradient(rows * 2 * dimension);
        calibration_residuals(features, term_table, {up.data(), down.data(), 4, 0.01, 0.1}, residuals.data(),
                              gradient.data(), 2);
        report("misses", residuals);
        report("gradient", gradient);

        const std::string path = folder + "/" + isa_names[current_isa()] + std::to_string(round);
        write_replicas({draws.data(), 1, dimension, form_quadratic, 0.6, nullptr}, term_table,
                       {10, 9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, {{33, "---\n"}}, {path}, {"head\n"});
        std::string text(2 * columns * widest_cell, ' ');
        std::FILE* file = std::fopen(path.c_str(), "rb");
        text.resize(std::fread(text.data(), 1, text.size(), file));
        std::fclose(file);
        report("write", text);
    }
}

void run_interpolation() {
    const Values log_x{-9, -6, -4, -1, 0}, log_q2{0, 1, 3, 7}, lowest{1}, table = uniform(20 * 13, 0, 1);
    const Values x = uniform(50, 0.001, 1), q2 = uniform(50, 1, 1000);
    std::int64_t rows[20];
    for (int i = 0; i < 20; ++i) rows[i] = i;
    const Patch patch{0, 5, 0, 4, 0};
    Values out(13 * 50);
    interpolate({&patch, 1, lowest.data(), log_x.data(), log_q2.data(), rows}, {table.data(), 13, 13, 0.1}, x.data(),
                q2.data(), 50, out.data(), 50, 1);
    for (double& value : out) value = std::round(value * 1e9);  // the C library's logarithm may differ in the last bit
    report("interpolate", out);
}

void run_product() {
    const Values left = uniform(7 * 150, -1, 1), right = uniform(150 * 301, -1, 1);
    Values out(7 * 301, 1);
    add_product({left.data(), 7, 150}, {right.data(), 150, 301}, out.data(), 2);
    report("product", out);
}

int main(int, char** argv) {
    for (int isa = 0; isa < isa_count; ++isa) {
        if (!isa_supported(isa)) continue;
        select_isa(isa);
        if (!text_is_right()) return std::printf("%s misprints or misreads numbers\n", isa_names[isa]), 1;
        run_ensemble(argv[1]);
        run_interpolation();
        run_product();
    }
}
