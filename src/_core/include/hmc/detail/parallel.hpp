// A parallel loop on plain threads. There is no pool, so nothing is left running across a fork.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

namespace hmc::detail {

inline constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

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
    try {
        while (helpers.size() + 1 < wanted) helpers.emplace_back(work);
    } catch (const std::system_error&) {
        // At a process limit, the threads that did start do all the work.
    }
    work();
    for (auto& helper : helpers) helper.join();
    if (failure) std::rethrow_exception(failure);
}

}  // namespace hmc::detail
