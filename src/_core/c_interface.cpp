// The library behind <hmc/replicas.h>.
#include <limits>

#include "hmc/replicas.hpp"

#pragma GCC visibility push(default)
#include "hmc/replicas.h"
#pragma GCC visibility pop

struct hmc_set {
    hmc::ReplicaSet set;
};

namespace {

thread_local std::string latest_failure;

// call(members) fills `each` values for each member.
template <class Call>
int guarded(const hmc_set* own, int first, int count, std::size_t each, double* out, const Call& call) noexcept {
    std::size_t size = 0;
    try {
        if (!own) throw hmc::Error("the set is not open");
        if (first < 0 || count < 0) throw hmc::Error("the first member and the count must not be negative");
        const hmc::Members members = own->set.members(first, count);
        size = each * count;
        call(members);
        return 0;
    } catch (const std::exception& error) {
        latest_failure = error.what();
        std::fill_n(out, size, std::numeric_limits<double>::quiet_NaN());
        return 1;
    }
}

}  // namespace

hmc_set* hmc_open(const char* name) {
    try {
        return new hmc_set{hmc::ReplicaSet(name ? name : "")};
    } catch (const std::exception& error) {
        latest_failure = error.what();
        return nullptr;
    }
}

void hmc_close(hmc_set* own) { delete own; }

const char* hmc_error(void) { return latest_failure.c_str(); }

int hmc_size(const hmc_set* own) { return own ? int(own->set.size()) : 0; }

int hmc_flavors(const hmc_set* own, int* pids) {
    if (!own) return 0;
    if (pids) std::copy(own->set.flavors().begin(), own->set.flavors().end(), pids);
    return int(own->set.flavors().size());
}

const char* hmc_info(const hmc_set* own, const char* key) {
    return own && key && own->set.info().count(key) ? own->set.info(key).c_str() : nullptr;
}

int hmc_xfxq(const hmc_set* own, int pid, double x, double q, int first, int count, double* out) {
    return guarded(own, first, count, 1, out, [&](const hmc::Members& members) { members.xfxQ(pid, x, q, out); });
}

int hmc_xfxq_flavors(const hmc_set* own, double x, double q, int first, int count, double* out) {
    const std::size_t each = hmc_flavors(own, nullptr);
    return guarded(own, first, count, each, out, [&](const hmc::Members& members) { members.xfxQ(x, q, out); });
}

int hmc_alphasq(const hmc_set* own, double q, int first, int count, double* out) {
    return guarded(own, first, count, 1, out, [&](const hmc::Members& members) { members.alphasQ(q, out); });
}

int hmc_weightxxq(const hmc_set* own, int pid1, int pid2, double x1, double x2, double q, int first, int count,
                  double* out) {
    return guarded(own, first, count, 1, out,
                   [&](const hmc::Members& members) { members.weightxxQ(pid1, pid2, x1, x2, q, out); });
}
