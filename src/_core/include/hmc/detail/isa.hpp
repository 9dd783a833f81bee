// The instruction sets that the inner loops are built for, and the choice among them.
#pragma once

#include <atomic>
#include <cstdlib>
#include <cstring>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace hmc::detail {

// In order of preference.
enum class Isa : int { avx512, avx2, neon, portable };
inline constexpr int isa_count = 4;
inline constexpr const char* isa_names[isa_count] = {"avx512", "avx2", "neon", "portable"};

#if defined(__x86_64__)
struct Processor {
    bool avx512, avx2, carryless_product;
};

// By cpuid itself: some toolchains link __builtin_cpu_supports to a stub that finds nothing.
inline const Processor& processor() {
    static const Processor found = [] {
        unsigned a = 0, b = 0, basic = 0, d = 0, extended = 0, c = 0, saved = 0;
        __get_cpuid(1, &a, &b, &basic, &d);
        __get_cpuid_count(7, 0, &a, &extended, &c, &d);
        if (basic & bit_OSXSAVE) __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));  // what the system lets us use
        const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
        const bool avx2 = has(saved, 0x06) && has(basic, bit_AVX | bit_FMA) && has(extended, bit_AVX2);
        const unsigned wide = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
        return Processor{avx2 && has(saved, 0xe0) && has(extended, wide), avx2, has(basic, bit_PCLMUL)};
    }();
    return found;
}
#endif

inline bool isa_supported(int index) {
    switch (static_cast<Isa>(index)) {
#if defined(__x86_64__)
    case Isa::avx512: return processor().avx512;
    case Isa::avx2: return processor().avx2;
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
