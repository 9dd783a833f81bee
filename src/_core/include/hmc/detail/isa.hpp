// The instruction sets that the inner loops are built for, and the choice among them.
#pragma once

#include <atomic>
#include <cstdlib>
#include <cstring>

namespace hmc::detail {

// In order of preference.
enum class Isa : int { avx512, avx2, neon, portable };
inline constexpr int isa_count = 4;
inline constexpr const char* isa_names[isa_count] = {"avx512", "avx2", "neon", "portable"};

inline bool isa_supported(int index) {
    switch (static_cast<Isa>(index)) {
#if defined(__x86_64__)
    case Isa::avx512:
        __builtin_cpu_init();
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
    case Isa::avx2: __builtin_cpu_init(); return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#elif defined(__aarch64__)
    case Isa::neon:
#endif
    case Isa::portable: return true;
    default: return false;
    }
}

// The one that HMC_ISA names if this processor has it, otherwise the best.
inline int default_isa() {
    const char* wanted = std::getenv("HMC_ISA");
    int best = isa_count - 1;
    for (int i = isa_count - 1; i >= 0; --i) {
        if (!isa_supported(i)) continue;
        if (wanted && std::strcmp(wanted, isa_names[i]) == 0) return i;
        best = i;
    }
    return best;
}

inline std::atomic<int>& isa_setting() {
    static std::atomic<int> setting{default_isa()};
    return setting;
}

inline int current_isa() { return isa_setting().load(std::memory_order_relaxed); }
inline void select_isa(int index) { isa_setting().store(index); }

}  // namespace hmc::detail

// Evaluates `call` in the namespace of the current instruction set.
#define HMC_USING(name) (::hmc::detail::current_isa() == static_cast<int>(::hmc::detail::Isa::name))
#if defined(__x86_64__)
#define HMC_DISPATCH(call)                           \
    (HMC_USING(avx512) ? ::hmc::detail::avx512::call \
     : HMC_USING(avx2) ? ::hmc::detail::avx2::call   \
                       : ::hmc::detail::portable::call)
#elif defined(__aarch64__)
#define HMC_DISPATCH(call) (HMC_USING(neon) ? ::hmc::detail::neon::call : ::hmc::detail::portable::call)
#else
#define HMC_DISPATCH(call) (::hmc::detail::portable::call)
#endif
