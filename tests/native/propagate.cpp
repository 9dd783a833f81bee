// Propagates binary doubles from stdin to stdout through the public header, in batches on two threads.
// It fails if single calls give other bits, or if any call allocates.
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <hmc/hmc.hpp>
#include <thread>

thread_local long allocations = 0;

__attribute__((noinline)) void* operator new(std::size_t size) { return ++allocations, std::malloc(size); }
__attribute__((noinline)) void operator delete(void* pointer) noexcept { std::free(pointer); }
__attribute__((noinline)) void operator delete(void* pointer, std::size_t) noexcept { std::free(pointer); }

int main(int, char** argv) try {
    const hmc::Propagator propagator(argv[1]);
    const std::size_t events = std::stoul(argv[2]), in = propagator.inputs(), out = propagator.outputs();
    std::vector<double> values(events * in), batched(events * out), single(events * out);
    if (std::fread(values.data(), sizeof(double), values.size(), stdin) != values.size()) return 2;

    std::atomic<long> allocated{0};
    const auto work = [&](std::size_t first, std::size_t last) {
        const long before = allocations;
        propagator.propagate(&values[first * in], last - first, &batched[first * out]);
        for (std::size_t e = first; e < last; ++e) propagator.propagate(&values[e * in], &single[e * out]);
        hmc::deviations(&batched[first * out + 1], propagator.replicas());
        allocated += allocations - before;
    };
    std::thread other(work, 0, events / 2);
    work(events / 2, events);
    other.join();
    if (allocations == 0 || allocated != 0 || batched != single) return 3;
    std::fwrite(batched.data(), sizeof(double), batched.size(), stdout);
} catch (const hmc::Error& error) {
    std::fputs(error.what(), stderr);
    return 1;
}
