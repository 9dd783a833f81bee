// Reading a .hmc file. Nothing in it is trusted, even if its checksum is right.
#pragma once

#include <deque>
#include <map>

#include "blocks.hpp"
#include "crc32.hpp"

namespace hmc::detail {

inline constexpr std::uint64_t file_format = 1, most_members = 200000000, most_terms = 4096, most_flavors = 1000;

// Takes the text up to the next separator, and the separator.
inline std::string_view take(std::string_view& text, char separator) {
    const std::string_view part = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(text.size(), part.size() + 1));
    return part;
}

inline bool read_whole(std::string_view digits, std::uint64_t& value) {
    value = 0;
    for (char digit : digits)
        if (digit < '0' || digit > '9' || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit - '0', &value))
            return false;
    return !digits.empty();
}

// A line of the index: a word, then key=value for each field.
class Record {
    std::map<std::string_view, std::string_view> fields_;
    std::string_view data_;
    size_t line_;

public:
    std::string_view kind;

    Record(std::string_view text, size_t line, std::string_view data)
        : data_(data), line_(line), kind(take(text, ' ')) {
        while (!text.empty()) {
            std::string_view term_table = take(text, ' ');
            const std::string_view key = take(term_table, '=');
            fields_[key] = term_table;
        }
    }

    void require(bool condition, std::string_view key) const {
        if (!condition)
            throw Error("the file is damaged: line " + std::to_string(line_) + " of its index has a wrong '" +
                        std::string(key) + "'");
    }

    bool has(std::string_view key) const { return fields_.count(key); }

    std::string_view word(std::string_view key) const {
        require(has(key), key);
        return fields_.at(key);
    }

    int choice(std::string_view key, std::initializer_list<std::string_view> words) const {
        const auto found = std::find(words.begin(), words.end(), word(key));
        require(found != words.end(), key);
        return found - words.begin();
    }

    std::uint64_t number(std::string_view key, std::uint64_t low = 0, std::uint64_t high = -1) const {
        std::uint64_t value;
        require(read_whole(word(key), value), key);
        require(low <= value && value <= high, key);
        return value;
    }

    std::vector<std::int64_t> numbers(std::string_view key, std::int64_t low, std::int64_t high) const {
        std::vector<std::int64_t> values;
        for (std::string_view rest = word(key); !rest.empty();) {
            const std::string_view item = take(rest, ',');
            const bool is_negative = item.substr(0, 1) == "-";
            std::uint64_t size;
            require(read_whole(item.substr(is_negative), size) && size >> 62 == 0, key);
            values.push_back(is_negative ? -std::int64_t(size) : std::int64_t(size));
            require(low <= values.back() && values.back() <= high, key);
        }
        require(!values.empty(), key);
        return values;
    }

    // From a field START,LENGTH in bytes.
    std::string_view bytes(std::string_view key) const {
        const auto span = numbers(key, 0, data_.size());
        require(span.size() == 2 && span[0] % 8 == 0 && size_t(span[0] + span[1]) <= data_.size(), key);
        return data_.substr(span[0], span[1]);
    }

    // An array that has this shape.
    const double* doubles(std::string_view key, std::initializer_list<size_t> shape) const {
        size_t size = sizeof(double);
        for (size_t length : shape) require(!__builtin_mul_overflow(size, length, &size), key);
        require(size > 0 && bytes(key).size() == size, key);
        return reinterpret_cast<const double*>(bytes(key).data());
    }
};

// It points into the bytes, which must be aligned and outlive it.
class Contents {
    std::deque<Knots> grids_;
    std::deque<DrawTable> draws_;

    // Checks the four lines at the start, and the checksum. Returns where the index starts.
    static size_t index_start(std::string_view bytes) {
        std::string_view rest = bytes;
        const auto line = [&](std::string_view name) {
            if (rest.find('\n') == rest.npos) throw Error("the file is truncated within its first lines");
            std::string_view text = take(rest, '\n');
            std::uint64_t value;
            if (take(text, ' ') != name || !read_whole(text, value))
                throw Error("the file is damaged: it lacks the line '" + std::string(name) + "' at its start");
            return value;
        };
        const std::string_view magic = "hmc-replicas ";
        if (bytes.empty()) throw Error("the file is empty");
        if (bytes.substr(0, magic.size()) != magic.substr(0, bytes.size())) throw Error("this is not a .hmc file");
        const std::uint64_t format = line("hmc-replicas");
        if (format > file_format)
            throw Error("a later hmc wrote this file, in format " + std::to_string(format) + "; upgrade to read it");
        const std::uint64_t stated = line("crc32");
        const std::string_view covered = rest;
        const std::uint64_t length = line("length"), index = line("index");
        if (bytes.size() != length)
            throw Error(std::string("the file is ") + (bytes.size() < length ? "truncated" : "damaged") + ": it has " +
                        std::to_string(bytes.size()) + " bytes, not " + std::to_string(length));
        if (format < 1 || index > length ||
            checksum(reinterpret_cast<const unsigned char*>(covered.data()), covered.size()) != stated)
            throw Error("the file is damaged: its checksum is wrong");
        return index;
    }

    void add_grid(const Record& record, size_t length) {
        const auto sizes = record.numbers("subgrids", 1, 1 << 20);
        const size_t x_count = record.bytes("x").size() / sizeof(double);
        size_t q_count = 0;
        for (size_t size : sizes) q_count += size;
        const double *x = record.doubles("x", {x_count}), *q = record.doubles("q", {q_count});
        record.require(q_count <= length / sizeof(double) / x_count, "q");
        const auto is_knot = [](double knot) { return knot > 0 && knot < HUGE_VAL; };
        record.require(std::all_of(x, x + x_count, is_knot) && std::is_sorted(x, x + x_count), "x");
        record.require(std::all_of(q, q + q_count, is_knot), "q");
        grids_.emplace_back(x, x_count, q, std::vector<size_t>(sizes.begin(), sizes.end()));
    }

    void add_draws(const Record& record) {
        Features features{nullptr,
                          record.number("rows", 1, most_members),
                          record.number("columns", 1, most_terms),
                          record.choice("form", {"linear", "quadratic", "split"}),
                          *record.doubles("scale", {1}),
                          nullptr};
        record.require(features.terms() <= most_terms, "columns");
        if (record.has("centre")) features.centre = record.doubles("centre", {features.terms()});
        Seed seed{};
        if (record.has("seed")) seed = {record.number("seed"), record.number("stream"), record.number("first")};
        else features.draws = record.doubles("values", {features.rows, features.dimension});
        draws_.emplace_back(features, seed);
    }

    void add_block(const Record& record, bool is_xf) {
        std::vector<Block>& blocks = is_xf ? xf : alphas;
        const size_t next = blocks.empty() ? 0 : blocks.back().first + blocks.back().count;
        Block block{};
        block.first = record.number("first", next, is_xf ? next : size);
        block.count = record.number("count", 1, size - block.first);
        record.require(record.number("grid") < grids_.size(), "grid");
        block.knots = &grids_[record.number("grid")];
        block.width = record.number("width", 1);
        block.planes = {0}, block.rules = {Outside::nearest, -HUGE_VAL};
        if (is_xf) {
            const auto planes = record.numbers("planes", 0, most_flavors);
            record.require(planes.size() == flavors.size(), "planes");
            block.planes.assign(planes.begin(), planes.end());
            const double floors[] = {-HUGE_VAL, 0, 1e-10};
            block.rules = {Outside(record.choice("outside", {"continuation", "nearest", "error", "never"})),
                           floors[record.number("positive", 0, 2)]};
        } else record.require(block.knots->mesh.patches[0].x_count == 1 && block.knots->rows() > 1, "grid");
        const size_t planes = 1 + *std::max_element(block.planes.begin(), block.planes.end());
        block.values = record.doubles("values", {planes, block.knots->rows(), block.width});
        if (record.has("draws")) {
            record.require(record.number("draws") < draws_.size(), "draws");
            block.draws = &draws_[record.number("draws")];
            const Features& features = block.draws->features;
            block.first_draw = record.number("row", 0, features.rows);
            record.require(block.count <= features.rows - block.first_draw, "row");
            block.linked = block.width == 3 + features.terms();
            record.require(block.linked || block.width == 1 + features.terms(), "width");
            if (is_xf) most_columns = std::max(most_columns, planes * block.knots->rows());
        } else record.require(block.width == 1 || block.width == block.count, "width");
        blocks.push_back(std::move(block));
    }

public:
    size_t size = 0, most_columns = 0;
    std::vector<int> flavors;
    std::string_view info;
    std::vector<Block> xf, alphas;  // by rising members; the second may leave some out

    explicit Contents(std::string_view bytes) {
        const size_t start = index_start(bytes);
        std::string_view index = bytes.substr(start);
        for (size_t line = 1; !index.empty(); ++line) {
            const Record record(take(index, '\n'), line, bytes.substr(0, start));
            record.require((record.kind == "set") == (line == 1), "set");
            if (record.kind == "set") {
                size = record.number("members", 1, most_members), info = record.bytes("info");
                for (std::int64_t pid : record.numbers("flavors", INT32_MIN, INT32_MAX)) flavors.push_back(int(pid));
                record.require(flavors.size() <= most_flavors, "flavors");
            } else if (record.kind == "grid") add_grid(record, bytes.size());
            else if (record.kind == "draws") add_draws(record);
            else if (record.kind == "xf" || record.kind == "alphas") add_block(record, record.kind == "xf");
        }
        if (xf.empty() || xf.back().first + xf.back().count != size)
            throw Error("the file is damaged: its index does not cover all members");
    }
};

}  // namespace hmc::detail
