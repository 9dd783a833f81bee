// Given a .hmc file, and "pid x Q" on each line of its input, writes for each point and as doubles: xf and alpha_s of
// all members, or NaN where they are refused. It fails if another call disagrees, or if any allocates.
#include <hmc/hmc.hpp>
#include <hmc/replicas.hpp>
#include <iostream>
#include <thread>

thread_local std::size_t allocations = 0;

__attribute__((noinline)) void* operator new(std::size_t size) {
    ++allocations;
    return std::malloc(size);
}
__attribute__((noinline)) void operator delete(void* memory) noexcept { std::free(memory); }
__attribute__((noinline)) void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

namespace {

struct Point {
    int pid;
    double x, q;
};

void require(bool condition, const char* what) {
    if (!condition) std::fprintf(stderr, "wrong: %s\n", what), std::_Exit(3);
}

bool is_close(double a, double b, double scale) { return std::abs(a - b) <= 1e-7 * std::abs(b) + 1e-12 * scale; }

std::vector<double> results(const hmc::ReplicaSet& set, const std::vector<Point>& points) {
    const std::size_t n = set.size(), kinds = set.flavors().size(), skip = n / 3, some = (n - skip + 1) / 2;
    std::vector<double> out(2 * n * points.size()), buffer(n * kinds), gluon(n), own(kinds);
    double* xf = out.data();
    for (const auto [pid, x, q] : points) {
        double* alphas = xf + n;
        const std::size_t before = allocations;
        try {
            set.xfxQ(pid, x, q, xf);
            set.alphasQ(q, alphas);
            double scale = 1e-3;
            for (std::size_t k = 0; k < n; ++k) scale = std::max(scale, std::abs(xf[k]));
            const std::size_t place = std::count_if(set.flavors().begin(), set.flavors().end(),
                                                    [own_pid = pid ? pid : 21](int other) { return other < own_pid; });
            const bool is_there = place < kinds && set.flavors()[place] == (pid ? pid : 21);
            for (std::size_t k = 0; k < n; ++k) {
                require(is_close(set.member(k).xfxQ(pid, x, q), xf[k], scale), "a member");
                require(is_close(set.member(k).alphasQ(q), alphas[k], 0), "a member's alpha_s");
            }
            set.member(skip).xfxQ(x, q, own);
            require(!is_there || own[place] == set.member(skip).xfxQ2(pid, x, q * q), "a member's flavours");
            set.members(skip, some).xfxQ(x, q, buffer.data());
            for (std::size_t k = 0; is_there && k < some; ++k)
                require(is_close(buffer[place * some + k], xf[skip + k], scale), "a range's flavours");
            set.xfxQ(21, 0.05, q, gluon);
            set.members(skip, some).weightxxQ(pid, 21, x, 0.05, q, buffer.data());
            for (std::size_t k = 0; xf[0] * gluon[0] != 0 && k < some; ++k)
                require(is_close(buffer[k] * xf[0] * gluon[0], xf[skip + k] * gluon[skip + k], 1e4 * scale),
                        "a weight");
            require(allocations == before, "no allocation");
        } catch (const hmc::Error&) {
            std::fill_n(xf, 2 * n, NAN);
        }
        xf += 2 * n;
    }
    return out;
}

}  // namespace

int main(int count, char** arguments) try {
    const hmc::ReplicaSet set(arguments[1]);
    if (count > 2) return std::cout << set.name() << ": " << set.info(arguments[2]), 0;
    std::vector<Point> points;
    for (Point point; std::cin >> point.pid >> point.x >> point.q;) points.push_back(point);
    std::vector<double> found[3];
    std::vector<std::thread> threads;
    for (auto& own : found) threads.emplace_back([&] { own = results(set, points); });
    for (auto& thread : threads) thread.join();
    for (auto& own : found)
        require(std::memcmp(own.data(), found[0].data(), own.size() * sizeof(double)) == 0, "the same in each thread");
    std::fwrite(found[0].data(), sizeof(double), found[0].size(), stdout);
} catch (const hmc::Error& error) {
    std::cerr << error.what();
    return 1;
}
