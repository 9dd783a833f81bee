// Compiles the file that HMC_LOOPS names once per instruction set, each in its own namespace.
// Target attributes take the place of compiler flags, so one binary runs on every processor.
// HMC_FN marks a function that uses vectors; HMC_INLINE one that must vanish into its caller.

#define HMC_FN HMC_TARGET inline
#define HMC_INLINE HMC_TARGET inline __attribute__((always_inline))

#if defined(__x86_64__)
#define HMC_TARGET HMC_TARGET_AVX512
namespace hmc::detail::avx512 {
#include HMC_LOOPS
}
#undef HMC_TARGET
#define HMC_TARGET HMC_TARGET_AVX2
namespace hmc::detail::avx2 {
#include HMC_LOOPS
}
#undef HMC_TARGET
#endif

#define HMC_TARGET
#if defined(__aarch64__)
namespace hmc::detail::neon {
#include HMC_LOOPS
}
#endif
namespace hmc::detail::portable {
#include HMC_LOOPS
}
#undef HMC_TARGET

#undef HMC_FN
#undef HMC_INLINE
#undef HMC_LOOPS
