// Spoils .hmc files, mostly mending their checksum so that the index is reached, and evaluates what still opens.
// Arguments: the number of cases, a seed, and the files.
#include <fstream>
#include <hmc/replicas.hpp>
#include <iterator>
#include <random>

using namespace hmc::detail;

namespace {

std::mt19937_64 generator;
size_t below(size_t limit) { return generator() % limit; }

void spoil(std::string& bytes, size_t index) {
    const char* words[] = {
        "0", "1",  "2",  "3",          "8", "64", "4096",  "200000000", "4294967296",           "-1",
        ",", "\n", " =", "9999999999", " ", "xf", "split", "grid",      "18446744073709551615", "\"\\U"};
    const size_t at = below(5) ? index + below(bytes.size() - index) : below(below(2) ? 400 : bytes.size());
    const size_t end = std::min(bytes.size(), bytes.find_first_of(" ,\n", at));
    switch (below(6)) {
    case 0: bytes[at] = char(generator()); break;
    case 1: bytes[at] = char('0' + below(10)); break;
    case 2: bytes.replace(at, end - at, words[below(std::size(words))]); break;
    case 3: bytes.replace(at, end - at, std::to_string(8 * below(bytes.size() / 8))); break;
    case 4: bytes.erase(at, below(40)); break;
    default: bytes.insert(at, bytes.substr(index + below(bytes.size() - index), below(150)));
    }
}

void mend(std::string& bytes) {
    char digits[32];
    std::snprintf(digits, sizeof digits, "%017zu", bytes.size());
    bytes.replace(39, 17, digits);
    const auto* covered = reinterpret_cast<const unsigned char*>(bytes.data()) + 32;
    std::snprintf(digits, sizeof digits, "%010u", checksum(covered, bytes.size() - 32));
    bytes.replace(21, 10, digits);
}

void evaluate(const Stored& set) {
    entries_of(set.contents.info);
    for (int round = 0; round < 8; ++round) {
        const size_t first = below(set.contents.size), most = std::min<size_t>(70, set.contents.size - first);
        std::vector<double> out(round % 2 ? 1 : most);
        const double x = std::exp(-0.1 * below(130)), q2 = std::exp(0.1 * below(170) - 1);
        const int pid = set.contents.flavors[below(set.contents.flavors.size())];
        try {
            set.xf(first, out.size(), pid, x, q2, out.data());
            set.alphas(first, out.size(), q2, out.data());
        } catch (const hmc::Error&) {
        }
    }
}

}  // namespace

int main(int count, char** arguments) {
    std::vector<std::string> files;
    for (int i = 3; i < count; ++i) {
        std::ifstream file(arguments[i], std::ios::binary);
        files.emplace_back(std::istreambuf_iterator<char>(file), std::istreambuf_iterator<char>());
    }
    generator.seed(std::stoull(arguments[2]));
    size_t opened = 0, refused = 0;
    for (size_t left = std::stoull(arguments[1]); left; --left) {
        const std::string& original = files[below(files.size())];
        std::string bytes = original;
        const size_t index = std::stoull(original.substr(63, 16));
        for (size_t changes = 1 + below(3); changes && bytes.size() > index; --changes) spoil(bytes, index);
        const bool is_mended = below(8);
        if (is_mended) mend(bytes);
        else if (below(2)) bytes.resize(below(below(2) ? 100 : bytes.size()));
        const std::vector<char> exact(bytes.begin(), bytes.end());  // so that the sanitizer knows its ends
        try {
            evaluate(Stored({exact.data(), exact.size()}, "fuzzed"));
            if (!is_mended && bytes.substr(32) != original.substr(32)) return std::puts("damage went unnoticed"), 1;
            ++opened;
        } catch (const hmc::Error&) {
            ++refused;
        }
    }
    std::printf(".hmc files: %zu opened, %zu refused\n", opened, refused);
    return !opened || !refused;
}
