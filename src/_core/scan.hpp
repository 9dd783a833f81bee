// A quick look at the numbers of a member file.
#pragma once

#include <algorithm>

#include "hmc/detail/simd.hpp"

#define HMC_LOOPS "scan.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

inline std::ptrdiff_t plain_lines(const char* text, std::size_t size) { return HMC_DISPATCH(plain_lines(text, size)); }

}  // namespace hmc::detail
