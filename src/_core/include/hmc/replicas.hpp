// hmc for C++17: a PDF set from one .hmc file. Header-only; it needs neither Python nor LHAPDF.
// Evaluating allocates nothing, and may be done from any number of threads at once. Failures throw hmc::Error.
// Everything under hmc::detail is private.
#pragma once

#include "detail/info.hpp"
#include "detail/stored.hpp"

namespace hmc {

namespace detail {

struct OpenFile {
    const Pages pages;
    const Stored stored;
    const std::map<std::string, std::string> info;
    std::vector<int> flavors, columns;  // by rising PDG ID

    explicit OpenFile(const std::string& path) try
        : pages(path), stored(pages.bytes(), stem_of(path)), info(entries_of(stored.contents.info)) {
        flavors = stored.contents.flavors;
        std::sort(flavors.begin(), flavors.end());
        for (int pid : flavors) columns.push_back(stored.column(pid));
    } catch (const Error& error) {
        throw Error(path + ": " + error.what());
    }
};

}  // namespace detail

// Where results go: an array with room for them, or a vector, which is resized.
class Output {
    double* array_ = nullptr;
    std::vector<double>* vector_ = nullptr;

public:
    Output(double* array) : array_(array) {}
    Output(std::vector<double>& vector) : vector_(&vector) {}

    double* with_size(std::size_t size) const {
        if (vector_) vector_->resize(size);
        return vector_ ? vector_->data() : array_;
    }
};

class Member;

// Consecutive members of a set. It is a light handle, valid as long as the set or a copy of it lives.
class Members {
public:
    std::size_t size() const noexcept { return count_; }

    // The PDG IDs, rising. The gluon is 21, though calls take 0 too.
    const std::vector<int>& flavors() const noexcept { return file_->flavors; }

    // Some of these, counted from the first.
    Members members(std::size_t first, std::size_t count) const {
        if (first > count_ || count > count_ - first)
            throw Error(file_->stored.name + ": " + std::to_string(count) + " from member " + std::to_string(first) +
                        " on are not among these " + std::to_string(count_) + " members");
        return {file_, first_ + first, count};
    }

    Member member(std::size_t number) const;

    // x f(x, Q) for each member. An absent flavour is zero.
    void xfxQ(int pid, double x, double Q, Output out) const { xfxQ2(pid, x, Q * Q, out); }
    void xfxQ2(int pid, double x, double Q2, Output out) const {
        file_->stored.xf(first_, count_, pid, x, Q2, out.with_size(count_));
    }

    // The same for each of flavors() in turn: flavors().size() * size() values.
    void xfxQ(double x, double Q, Output out) const { xfxQ2(x, Q * Q, out); }
    void xfxQ2(double x, double Q2, Output out) const {
        const detail::Stored& stored = file_->stored;
        const std::size_t kinds = flavors().size();
        double* values = out.with_size(kinds * count_);
        if (count_ == 1) {
            stored.require_physical(x, Q2);
            const detail::Block& block = stored.block_of(first_);
            return stored.member_xf(block, block.rules, first_, file_->columns.data(), kinds, x, Q2, values);
        }
        for (std::size_t i = 0; i < kinds; ++i) stored.xf(first_, count_, flavors()[i], x, Q2, values + i * count_);
    }

    void alphasQ(double Q, Output out) const { alphasQ2(Q * Q, out); }
    void alphasQ2(double Q2, Output out) const { file_->stored.alphas(first_, count_, Q2, out.with_size(count_)); }

    // For each member, the weight of an event that was made with member 0 of the set.
    void weightxxQ(int pid1, int pid2, double x1, double x2, double Q, Output out) const {
        double first, second;
        file_->stored.xf(0, 1, pid1, x1, Q * Q, &first);
        file_->stored.xf(0, 1, pid2, x2, Q * Q, &second);
        weightxxQ(pid1, pid2, x1, x2, Q, first * second, out);
    }

    // The same for an event that was made with any PDF, whose two values of xf have the product `used`.
    void weightxxQ(int pid1, int pid2, double x1, double x2, double Q, double used, Output out) const {
        constexpr std::size_t most = 1024;
        double *weights = out.with_size(count_), second[most];
        file_->stored.xf(first_, count_, pid1, x1, Q * Q, weights);
        for (std::size_t done = 0; done < count_; done += most) {
            const std::size_t chunk = std::min(most, count_ - done);
            file_->stored.xf(first_ + done, chunk, pid2, x2, Q * Q, second);
            for (std::size_t k = 0; k < chunk; ++k) weights[done + k] = weights[done + k] * second[k] / used;
        }
    }

protected:
    Members(const detail::OpenFile* file, std::size_t first, std::size_t count)
        : file_(file), first_(first), count_(count) {}

private:
    const detail::OpenFile* file_;
    std::size_t first_, count_;
};

// One member, with the calls of LHAPDF's PDF. It is a light handle too.
class Member {
    friend class Members;
    Members one_;

    explicit Member(const Members& one) : one_(one) {}

public:
    double xfxQ(int pid, double x, double Q) const { return xfxQ2(pid, x, Q * Q); }
    double xfxQ2(int pid, double x, double Q2) const {
        double value;
        one_.xfxQ2(pid, x, Q2, &value);
        return value;
    }

    // One value for each of flavors().
    void xfxQ(double x, double Q, Output out) const { one_.xfxQ(x, Q, out); }
    void xfxQ2(double x, double Q2, Output out) const { one_.xfxQ2(x, Q2, out); }
    const std::vector<int>& flavors() const noexcept { return one_.flavors(); }

    double alphasQ(double Q) const { return alphasQ2(Q * Q); }
    double alphasQ2(double Q2) const {
        double value;
        one_.alphasQ2(Q2, &value);
        return value;
    }
};

inline Member Members::member(std::size_t number) const { return Member(members(number, 1)); }

// All members of a set, member 0 first. Copies share the file.
class ReplicaSet : public Members {
    std::shared_ptr<const detail::OpenFile> owner_;

    explicit ReplicaSet(const std::shared_ptr<const detail::OpenFile>& file)
        : Members(file.get(), 0, file->stored.contents.size), owner_(file) {}

public:
    // From a path, or a name on LHAPDF_DATA_PATH. The file is mapped, and its checksum is verified.
    explicit ReplicaSet(const std::string& name)
        : ReplicaSet(std::make_shared<const detail::OpenFile>(detail::locate(name))) {}

    const std::string& name() const noexcept { return owner_->stored.name; }

    // The entries of the .info, as text.
    const std::map<std::string, std::string>& info() const noexcept { return owner_->info; }
    const std::string& info(const std::string& key) const {
        if (!info().count(key)) throw Error(name() + " has no " + key);
        return info().at(key);
    }
};

}  // namespace hmc
