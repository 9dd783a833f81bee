// The draws of an ensemble and its settings, and the file NAME.draws that holds them.
#pragma once

#include <cmath>
#include <fstream>
#include <locale>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "detail/model.hpp"
#include "error.hpp"

namespace hmc {

struct Draws {
    std::string method = "mc1";
    std::string error_type = "hessian";  // of the Hessian set, such as "symmhessian+as"
    double scale = 1;
    bool shift = true;
    std::size_t eigenvectors = 0;
    std::vector<double> values;         // (replicas, eigenvectors)
    std::string log_recipe = "smooth";  // "guarded" and "paper" both propagate with the guard
    double variation_scale = 1;         // the factor on the variations' distance from the central value
    std::vector<double> centre{};       // an update's best fit, to which the shift and the variations move; or empty
};

namespace detail {

struct Recipe {
    int form;
    bool logarithmic, smooth, pairs;
    std::size_t variations;
};

inline Recipe recipe_of(const Draws& draws) {
    const std::map<std::string, int> forms{{"mc1", form_quadratic},
                                           {"mc2", form_quadratic},
                                           {"symmetric", form_linear},
                                           {"log-symmetric", form_linear},
                                           {"watt-thorne", form_split}};
    const std::string& type = draws.error_type;
    const std::string core = type.substr(0, type.find('+'));
    if (!forms.count(draws.method)) throw Error("the method '" + draws.method + "' is unknown");
    if (core != "hessian" && core != "symmhessian") throw Error("the error type '" + type + "' is not a Hessian one");
    if (!(draws.scale > 0) || !std::isfinite(draws.scale)) throw Error("the scale must be a positive number");
    if (!(draws.variation_scale > 0) || !std::isfinite(draws.variation_scale))
        throw Error("the variations' scale must be a positive number");
    if (draws.log_recipe != "smooth" && draws.log_recipe != "guarded" && draws.log_recipe != "paper")
        throw Error("the log recipe '" + draws.log_recipe + "' is unknown");
    if (draws.eigenvectors < 1 || draws.eigenvectors > 1000 || draws.values.empty() ||
        draws.values.size() % draws.eigenvectors)
        throw Error("the draws must be whole rows of 1 to 1000 eigenvectors");
    if (!draws.centre.empty() && draws.centre.size() != draws.eigenvectors)
        throw Error("the centre must have one number for each eigenvector");
    const bool pairs = core == "hessian";
    Recipe recipe{pairs ? forms.at(draws.method) : form_linear,
                  draws.method == "mc2" || draws.method == "log-symmetric", draws.log_recipe == "smooth", pairs, 0};
    if (recipe.logarithmic && !draws.centre.empty()) throw Error("the method '" + draws.method + "' takes no centre");
    for (std::size_t i = 0; i < type.size(); ++i)  // a variation is a pair of members, or one after # or $
        if (type[i] == '+' || type[i] == '*') recipe.variations += type[i + 1] == '#' || type[i + 1] == '$' ? 1 : 2;
    return recipe;
}

// Appends a line's numbers, whatever the program's locale. False if something else is on it.
inline bool read_numbers(const std::string& line, std::vector<double>& values) {
    std::istringstream words(line);
    words.imbue(std::locale::classic());
    for (double value; !(words >> std::ws).eof(); values.push_back(value))
        if (!(words >> value)) return false;
    return true;
}

}  // namespace detail

// Throws hmc::Error, naming the file, the line and the cause.
inline Draws read_draws(const std::string& path) {
    std::ifstream file(path);
    if (!file) throw Error(path + ": cannot be read");
    const auto fault = [&](std::size_t line, const std::string& cause) {
        return Error(path + ":" + std::to_string(line) + ": " + cause);
    };
    Draws draws;
    std::map<std::string, std::pair<std::string, std::size_t>> settings;  // each with its line
    std::size_t number = 0, rows = 0;
    for (std::string line; std::getline(file, line);) {
        if (++number == 1 && line.compare(0, 3, "\xef\xbb\xbf") == 0) line.erase(0, 3);
        const std::size_t start = line.find_first_not_of(" \t\r"), before = draws.values.size();
        if (start == line.npos) continue;
        if (line[start] == '#') {
            std::string key, value;
            if (std::istringstream(line.substr(start + 1)) >> key >> value && rows == 0)
                settings[key] = {key == "centre:" ? line.substr(line.find(':') + 1) : value, number};
            continue;
        }
        if (!detail::read_numbers(line, draws.values))
            throw fault(number, "the row holds something that is not a finite number");
        if (rows++ == 0) draws.eigenvectors = draws.values.size();
        if (draws.values.size() - before != draws.eigenvectors)
            throw fault(number, "the row is not as long as the first");
        if (file.eof() && settings.count("hmc-draws:"))
            throw fault(number, "the file is truncated: its last line has no end");
    }
    const auto text = [&](const std::string& key) {
        if (!settings.count(key + ":")) throw fault(1, "there is no line '# " + key + ": ...'; is this a .draws file?");
        return settings[key + ":"].first;
    };
    const auto value = [&](const std::string& key) {
        std::vector<double> one;
        if (!detail::read_numbers(text(key), one)) throw fault(settings[key + ":"].second, key + " is not a number");
        return one[0];
    };
    if (settings.count("hmc-draws:") && value("hmc-draws") > 3)
        throw fault(settings["hmc-draws:"].second, "a later hmc wrote this file; upgrade to read it");
    if (settings.count("replicas:") && value("replicas") != rows)
        throw fault(number, std::to_string(rows) + " rows, but the header says " + text("replicas") + " replicas");
    draws.method = text("method"), draws.scale = value("scale"), draws.shift = text("shift") == "true";
    if (!draws.shift && text("shift") != "false") throw fault(settings["shift:"].second, "shift must be true or false");
    if (settings.count("error-type:")) draws.error_type = text("error-type");
    // Format 1 had no smooth recipe.
    if (settings.count("log-recipe:")) draws.log_recipe = text("log-recipe");
    else if (settings.count("hmc-draws:") && value("hmc-draws") == 1) draws.log_recipe = "guarded";
    if (settings.count("variation-scale:")) draws.variation_scale = value("variation-scale");
    if (settings.count("hmc-draws:") && settings.count("centre:") &&
        !detail::read_numbers(text("centre"), draws.centre))
        throw fault(settings["centre:"].second, "centre holds something that is not a finite number");
    try {
        detail::recipe_of(draws);
    } catch (const Error& error) {
        throw Error(path + ": " + error.what());
    }
    return draws;
}

}  // namespace hmc
