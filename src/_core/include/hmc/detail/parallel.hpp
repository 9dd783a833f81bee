// A parallel loop on plain threads. There is no pool, so nothing is left running across a fork.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

#if defined(__linux__)
#include <pthread.h>
#include <sched.h>
#endif

namespace hmc::detail {

inline constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

// Linux may leave a new thread on its parent's core for ten milliseconds, as long as a whole kernel
// takes. Barring that core for an instant moves it at once; the scheduler is then free again.
inline void send_away([[maybe_unused]] std::thread& helper) {
#if defined(__linux__) && defined(_GNU_SOURCE)
    cpu_set_t allowed, others;
    const int here = sched_getcpu();
    if (here < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
    others = allowed;
    CPU_CLR(here, &others);
    if (pthread_setaffinity_np(helper.native_handle(), sizeof others, &others) == 0)
        pthread_setaffinity_np(helper.native_handle(), sizeof allowed, &allowed);
#endif
}

// Calls body(begin, end) on consecutive ranges, `grain` long, that cover [0, size).
template <class Body>
void parallel_for(std::size_t size, std::size_t grain, int threads, Body body) {
    std::atomic<std::size_t> next{0};
    std::atomic<bool> failed{false};
    std::exception_ptr failure;
    const auto work = [&] {
        try {
            for (std::size_t begin; (begin = next.fetch_add(grain)) < size;) body(begin, std::min(size, begin + grain));
        } catch (...) {
            if (!failed.exchange(true)) failure = std::current_exception();
        }
    };
    const std::size_t wanted = std::min<std::size_t>(threads, ceil_div(size, grain));
    std::vector<std::thread> helpers;
    if (wanted > 1) helpers.reserve(wanted - 1);
    std::atomic<bool> launched{false};
    const auto help = [&] {
        work();
        while (!launched) std::this_thread::yield();  // send_away must not meet a thread that has ended
    };
    try {
        while (helpers.size() + 1 < wanted) send_away(helpers.emplace_back(help));
    } catch (const std::system_error&) {
        // At a process limit, the threads that did start do all the work.
    }
    launched = true;
    work();
    for (auto& helper : helpers) helper.join();
    if (failure) std::rethrow_exception(failure);
}

}  // namespace hmc::detail
