// What hmc's C++ calls throw.
#pragma once

#include <stdexcept>

namespace hmc {

struct Error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

}  // namespace hmc
