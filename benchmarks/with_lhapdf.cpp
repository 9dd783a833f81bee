// Loads, reduces and converts sets with LHAPDF's own calls, and prints a name and seconds on each line.
// Arguments: a Hessian set, a set of replicas, and a folder to write 1000 replicas into.
#include <LHAPDF/GridPDF.h>
#include <LHAPDF/LHAPDF.h>

#include <chrono>
#include <random>

namespace {

using Clock = std::chrono::steady_clock;
using Members = std::vector<std::unique_ptr<LHAPDF::PDF>>;

void report(const char* name, Clock::duration time) {
    std::printf("%s %g\n", name, std::chrono::duration<double>(time).count());
}

// Calls use(values, ends_row) with all members' values at each knot and flavour.
template <class Use>
void each_knot(const Members& members, const Use& use) {
    const auto& grid = dynamic_cast<const LHAPDF::GridPDF&>(*members[0]);
    std::vector<double> values(members.size());
    for (double x : grid.xKnots())
        for (double q2 : grid.q2Knots())
            for (int pid : grid.flavors()) {
                for (size_t k = 0; k < members.size(); ++k) values[k] = members[k]->xfxQ2(pid, x, q2);
                use(values, pid == grid.flavors().back());
            }
}

Members loaded(const LHAPDF::PDFSet& set) {
    Members members;
    set.mkPDFs(members);
    return members;
}

void bands(const LHAPDF::PDFSet& set, const Members& members) {
    each_knot(members, [&](const std::vector<double>& values, bool) { set.uncertainty(values); });
}

}  // namespace

int main(int, char** arguments) {
    LHAPDF::setVerbosity(0);
    const LHAPDF::PDFSet hessian(arguments[1]), replicas(arguments[2]);
    auto start = Clock::now();
    const Members members = loaded(hessian);
    const auto loading = Clock::now() - start;
    report("load", loading);
    bands(hessian, members);
    report("bands", Clock::now() - start);

    start = Clock::now();
    bands(replicas, loaded(replicas));
    report("replica_bands", Clock::now() - start);

    start = Clock::now();
    std::vector<std::pair<std::vector<double>, bool>> knots;
    each_knot(members, [&](const std::vector<double>& values, bool ends_row) { knots.emplace_back(values, ends_row); });
    std::mt19937_64 generator(1);
    std::normal_distribution<double> normal;
    std::vector<double> draws((members.size() - 1) / 2);
    for (int replica = 1; replica <= 1000; ++replica) {
        for (double& draw : draws) draw = normal(generator);
        std::FILE* file = std::fopen((arguments[3] + ("/" + std::to_string(replica))).c_str(), "w");
        for (const auto& [values, ends_row] : knots)
            std::fprintf(file, "% .8e%c", hessian.randomValueFromHessian(values, draws), ends_row ? '\n' : ' ');
        std::fclose(file);
    }
    report("convert", Clock::now() - start + loading);
}
