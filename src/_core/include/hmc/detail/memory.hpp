// Memory that costs nothing until it is touched.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>

#include "../error.hpp"

namespace hmc::detail {

class Pages {
    struct Unmap {
        std::size_t size;
        void operator()(void* start) const { ::munmap(start, size); }
    };
    std::unique_ptr<void, Unmap> pages_{nullptr, Unmap{0}};

    static std::string cause() { return std::generic_category().message(errno); }

public:
    Pages() = default;

    // Zeros.
    explicit Pages(std::size_t size) {
        if (!size) return;
        void* start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON | MAP_NORESERVE, -1, 0);
        if (start == MAP_FAILED) throw Error("no room for " + std::to_string(size) + " bytes: " + cause());
        pages_ = {start, Unmap{size}};
    }

    // A file, read-only and shared with all processes that have it open.
    explicit Pages(const std::string& path) {
        const int file = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (file < 0) throw Error("cannot be read: " + cause());
        const std::unique_ptr<const int, void (*)(const int*)> closer(&file, [](const int* own) { ::close(*own); });
        struct stat status {};
        if (::fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) throw Error("this is not a .hmc file");
        if (const std::size_t size = status.st_size) {
            void* start = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file, 0);
            if (start == MAP_FAILED) throw Error("cannot be mapped: " + cause());
            pages_ = {start, Unmap{size}};
        }
    }

    template <class Item>
    Item* as() const {
        return static_cast<Item*>(pages_.get());
    }

    std::string_view bytes() const { return {as<const char>(), pages_.get_deleter().size}; }
};

}  // namespace hmc::detail
