// Finding a .hmc file, and reading the .info in it.
#pragma once

#include <cstdlib>

#include "contents.hpp"

namespace hmc::detail {

inline bool is_file(const std::string& path) {
    struct stat status {};
    return ::stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
}

inline std::string stem_of(const std::string& path) {
    const std::string name = path.substr(path.find_last_of('/') + 1);
    return name.size() > 4 && name.substr(name.size() - 4) == ".hmc" ? name.substr(0, name.size() - 4) : name;
}

// A file that is there; else NAME/NAME.hmc or NAME.hmc, in the folders of LHAPDF's two variables and then in this one.
inline std::string locate(const std::string& name) {
    if (is_file(name)) return name;
    const std::string stem = stem_of(name);
    if (name.find('/') != name.npos) {
        for (const std::string& path : {name + "/" + stem + ".hmc", name + ".hmc"})
            if (is_file(path)) return path;
        return name;
    }
    std::string folders;
    for (const char* variable : {"LHAPDF_DATA_PATH", "LHAPATH"})
        if (const char* listed = std::getenv(variable)) folders += std::string(listed) + ":";
    folders += ".";
    for (const std::string& form : {stem + "/" + stem + ".hmc", stem + ".hmc"})
        for (std::string_view rest = folders; !rest.empty();)
            if (const std::string folder(take(rest, ':')); !folder.empty() && is_file(folder + "/" + form))
                return folder + "/" + form;
    throw Error("there is no " + stem + ".hmc in " + folders);
}

// Takes a text in double quotes, with the escapes that hmc writes.
inline std::string take_quoted(std::string_view& rest) {
    std::string text;
    const auto next = [&] {
        const char first = rest.empty() ? '"' : rest.front();
        rest.remove_prefix(!rest.empty());
        return first;
    };
    next();
    for (char letter; (letter = next()) != '"';) {
        if (letter != '\\') text += letter;
        else if ((letter = next()) != 'U') text += letter == 'n' ? '\n' : letter;
        else {
            const unsigned long code = std::strtoul(std::string(rest.substr(0, 8)).c_str(), nullptr, 16);
            rest.remove_prefix(std::min<size_t>(8, rest.size()));
            const int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);  // bytes of UTF-8 after the first
            text += char((more ? 0xff80 >> more : 0) | code >> 6 * more);
            for (int i = more - 1; i >= 0; --i) text += char(0x80 | (code >> 6 * i & 0x3f));
        }
    }
    return text;
}

// hmc writes one key a line. A list keeps its brackets.
inline std::map<std::string, std::string> entries_of(std::string_view info) {
    std::map<std::string, std::string> entries;
    while (!info.empty()) {
        std::string_view line = take(info, '\n');
        const std::string key = line.substr(0, 1) == "\"" ? take_quoted(line) : std::string(take(line, ':'));
        take(line, ' ');
        entries[key] = line.substr(0, 1) == "\"" ? take_quoted(line) : std::string(line);
    }
    return entries;
}

}  // namespace hmc::detail
