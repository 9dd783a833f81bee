// Lets unchanged LHAPDF programs read the sets that `hmc install NAME.hmc` makes. `hmc config --preload` builds it.
//
// Every way to a member ends in LHAPDF::mkPDF(name, member), which the library calls through its symbol table. This
// defines that function again, and passes on all sets but hmc's.
#include <dlfcn.h>

#include <LHAPDF/GridPDF.h>
#include <LHAPDF/LHAPDF.h>
#include <fstream>

#include "hmc/replicas.hpp"

namespace {

using hmc::detail::Block;
using hmc::detail::OpenFile;
using hmc::detail::Outside;
using std::size_t;

// A member's number is an int or a size_t, by LHAPDF's version.
template <class Number>
Number second_parameter(LHAPDF::PDF* (*)(const std::string&, Number));
using MemberNumber = decltype(second_parameter(&LHAPDF::mkPDF));
using Factory = LHAPDF::PDF* (*)(const std::string&, MemberNumber);

// A file is opened once for all its members. No two that are ever opened have the same number.
struct SharedFile : OpenFile {
    using OpenFile::OpenFile;
    size_t number = 0;
};

std::shared_ptr<const SharedFile> shared_file(const std::string& path) {
    static std::mutex opening;
    static std::map<std::pair<dev_t, ino_t>, std::weak_ptr<const SharedFile>> files;
    static size_t opened = 0;
    const std::lock_guard<std::mutex> lock(opening);
    struct stat status {};
    ::stat(path.c_str(), &status);
    auto& known = files[{status.st_dev, status.st_ino}];
    if (auto file = known.lock()) return file;
    auto file = std::make_shared<SharedFile>(path);
    file->number = ++opened;
    known = file;
    return file;
}

// Programs loop over the members at one point, or at a few in turn. Once a thread has asked for three neighbours at
// a point, a run of members is computed at once and kept.
struct Recent {
    static constexpr size_t most = 256, places = 64;
    double x = -1, q2 = -1;
    size_t file = 0, asked = 0, latest = 0, first = 0, count = 0;
    int column = 0;
    Outside outside{};

    bool is_for(size_t own_file, int own_column, double own_x, double own_q2, Outside own_outside) const {
        return x == own_x && q2 == own_q2 && column == own_column && file == own_file && outside == own_outside;
    }
};

struct Memory {
    Recent recent[Recent::places];
    double values[Recent::places][Recent::most];
    unsigned char turn[Recent::places / 2] = {};  // which of two places was filled last
};

Memory& memory() {
    thread_local std::unique_ptr<Memory> own(new Memory);
    return *own;
}

class StoredPDF final : public LHAPDF::PDF {
    std::shared_ptr<const SharedFile> file_;
    const Block* block_;
    size_t member_;
    hmc::detail::Rules rules_;  // ForcePositive is left to the base class

    double alone(int column, double x, double q2) const {
        double value;
        file_->stored.member_xf(*block_, rules_, member_, &column, 1, x, q2, &value);
        return value;
    }

    double value(int column, double x, double q2) const {
        if (block_->count == 1) return alone(column, x, q2);
        std::uint64_t bits[2];
        std::memcpy(bits, &x, 8), std::memcpy(bits + 1, &q2, 8);
        // Two places can hold a point's flavour, so that two partons do not push one another out.
        size_t place = (((bits[0] * 3 + bits[1]) * 0x9e3779b97f4a7c15u >> 40) + column) * 2 % Recent::places;
        Memory& own = memory();
        Recent* recent = own.recent + place;
        if (!recent->is_for(file_->number, column, x, q2, rules_.outside)) {
            if (recent[1].is_for(file_->number, column, x, q2, rules_.outside)) ++recent;
            else {
                recent += own.turn[place / 2] ^= 1;
                *recent = {x, q2, file_->number, 1, member_, 0, 0, column, rules_.outside};
            }
        }
        double* values = own.values[recent - own.recent];
        if (member_ - recent->first < recent->count) return values[member_ - recent->first];
        const bool is_falling = member_ + 1 == recent->latest || (recent->count && member_ + 1 == recent->first);
        const bool is_next = is_falling || member_ == recent->latest + 1 || member_ == recent->first + recent->count;
        recent->latest = member_;
        if (!is_next || ++recent->asked < 3) return alone(column, x, q2);
        // The runs grow, so a program that wants few members at each point pays for few.
        const size_t wanted = std::min(Recent::most, hmc::detail::panel << std::min<size_t>(recent->asked - 3, 8));
        const size_t panel_start = member_ - (block_->first_draw + member_ - block_->first) % hmc::detail::panel;
        const size_t end = std::min(block_->first + block_->count, is_falling ? member_ + 1 : panel_start + wanted);
        const size_t first = is_falling ? end - std::min(wanted, end - block_->first) : member_;
        recent->count = 0;
        file_->stored.run_xf(*block_, rules_, first, end - first, column, x, q2, values);
        recent->first = first, recent->count = end - first;
        return values[member_ - first];
    }

protected:
    double _xfxQ2(int pid, double x, double q2) const override {
        try {
            const int column = file_->stored.column(pid);
            return column < 0 ? 0 : value(column, x, q2);
        } catch (const hmc::Error& error) {
            throw LHAPDF::RangeError(error.what());
        }
    }

    void _xfxQ2(double x, double q2, std::vector<double>& out) const override {
        int columns[13], places[13], count = 0;
        for (int place = 0; place < 13; ++place)
            if ((columns[count] = file_->stored.column(place - 6)) >= 0) places[count++] = place;
        double values[13];
        try {
            file_->stored.require_physical(x, q2);
            file_->stored.member_xf(*block_, rules_, member_, columns, count, x, q2, values);
        } catch (const hmc::Error& error) {
            throw LHAPDF::RangeError(error.what());
        }
        out.assign(13, 0.0);
        for (int i = 0; i < count; ++i) out[places[i]] = values[i];
    }

public:
    StoredPDF(const std::string& header, const std::string& path, size_t member)
        : file_(shared_file(path)), member_(member) {
        if (member >= file_->stored.contents.size) throw hmc::Error(path + " has no member " + std::to_string(member));
        block_ = &file_->stored.block_of(member);
        _loadInfo(header);
        _loadAlphaS();
        _forcePos = -1;
        const std::string outside = LHAPDF::to_lower(info().get_entry("Extrapolator", "continuation"));
        if (LHAPDF::to_lower(info().get_entry("Interpolator", "logcubic")) != "logcubic")
            throw hmc::Error(path + ": hmc has only the Interpolator logcubic");
        if (outside != "continuation" && outside != "nearest" && outside != "error")
            throw hmc::Error(path + ": there is no Extrapolator " + outside);
        rules_ = {outside == "continuation" ? Outside::continuation
                  : outside == "nearest"    ? Outside::nearest
                                            : Outside::error,
                  -HUGE_VAL};
    }

    bool inRangeX(double x) const override { return block_->knots->covers(x, block_->knots->q2_min); }
    bool inRangeQ2(double q2) const override { return block_->knots->covers(block_->knots->x_min, q2); }
};

// hmc writes the format on the second line of a header. Anything that this misses, LHAPDF refuses.
bool is_ours(const std::string& header) {
    std::ifstream file(header);
    std::string line;
    for (int number = 0; number < 2; ++number) std::getline(file, line);
    return line == "Format: hmc-replicas";
}

// LHAPDF's own function, found by the name that ours has.
Factory original() {
    Dl_info ours{};
    dladdr(reinterpret_cast<void*>(static_cast<Factory>(&LHAPDF::mkPDF)), &ours);
    return reinterpret_cast<Factory>(ours.dli_sname ? dlsym(RTLD_NEXT, ours.dli_sname) : nullptr);
}

// The layout of LHAPDF's classes changes between its versions.
void require_same_lhapdf(Factory theirs) {
    Dl_info library{};
    struct stat status {};
    if (dladdr(reinterpret_cast<void*>(theirs), &library) && ::stat(library.dli_fname, &status) == 0 &&
        status.st_size != HMC_LHAPDF_BYTES)
        throw hmc::Error(std::string("hmc's bridge was built for another LHAPDF than ") + library.dli_fname +
                         "; run hmc config --preload with that one's lhapdf-config first on the PATH");
}

}  // namespace

LHAPDF::PDF* LHAPDF::mkPDF(const std::string& name, MemberNumber member) {
    static const Factory theirs = original();
    const std::string header = findpdfmempath(name, member);
    if (!is_ours(header)) return theirs ? theirs(name, member) : new GridPDF(name, member);
    try {
        require_same_lhapdf(theirs);
        const std::string folder = dirname(header);
        return new StoredPDF(header, folder + "/" + basename(folder) + ".hmc", member);
    } catch (const hmc::Error& error) {
        throw ReadError(error.what());
    }
}
