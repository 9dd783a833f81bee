// Times a .hmc file beside LHAPDF on the written set, and prints a name and seconds or megabytes on each line.
// Arguments: the written set's name, and the installed file's. With the second alone, it measures memory.
#include <LHAPDF/LHAPDF.h>

#include <chrono>
#include <fstream>
#include <functional>
#include <hmc/replicas.hpp>
#include <random>

namespace {

struct Point {
    double x, q;
    int pid;
};

std::vector<Point> scattered(size_t count) {
    std::mt19937_64 generator(1);
    std::uniform_real_distribution<double> log_x(-5, -0.1), log_q(0.25, 3.5);
    const int pids[] = {21, 2, 1, -1, -2, 3};
    std::vector<Point> points(count);
    for (Point& point : points)
        point = {std::pow(10, log_x(generator)), std::pow(10, log_q(generator)), pids[generator() % 6]};
    return points;
}

double seconds(const std::function<void()>& job) {
    const auto start = std::chrono::steady_clock::now();
    job();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

// The loop of the design: 16 rows of terms, then the sum over the eigenvectors for each replica.
struct PlainLoop {
    static constexpr size_t dimension = 28, width = 1 + 2 * dimension, replicas = 1000, x_count = 240, q_count = 37;
    std::vector<double> terms = std::vector<double>(x_count * q_count * width, 0.1), log_x, log_q;
    alignas(64) double draws[dimension][replicas];

    PlainLoop() {
        std::fill_n(draws[0], dimension * replicas, 0.5);
        for (size_t i = 0; i < x_count; ++i) log_x.push_back(-12 + 12.0 * i / (x_count - 1));
        for (size_t j = 0; j < q_count; ++j) log_q.push_back(9.0 * j / (q_count - 1));
    }

    __attribute__((noinline, optimize("O3"))) void operator()(double x, double q, double* __restrict out) const {
        const hmc::detail::Axis along_x(log_x.data(), x_count, std::log(x), true);
        const hmc::detail::Axis along_q(log_q.data(), q_count, std::log(q), true);
        double own[width] = {};
        for (int i = 0; i < 4; ++i)
            for (int j = 0; j < 4; ++j) {
                const double* row = &terms[(along_x.knot[i] * q_count + along_q.knot[j]) * width];
                for (size_t t = 0; t < width; ++t) own[t] += along_x.weight[i] * along_q.weight[j] * row[t];
            }
        std::fill_n(out, replicas, own[0]);
        for (size_t i = 0; i < dimension; ++i)
            for (size_t k = 0; k < replicas; ++k)
                out[k] += draws[i][k] * (own[1 + i] + own[1 + dimension + i] * draws[i][k]);
    }
};

double megabytes(const std::string& key) {
    std::ifstream status("/proc/self/status");
    std::string word;
    while (status >> word && word != key) {
    }
    double kilobytes = 0;
    status >> kilobytes;
    return kilobytes * 1024 / 1e6;
}

void memory(const std::string& name) {
    const double before = megabytes("VmRSS:"), own_before = megabytes("RssAnon:");
    const hmc::ReplicaSet set(name);
    std::vector<double> out;
    for (const Point& point : scattered(2000)) {
        set.xfxQ(point.x, point.q, out);
        set.member(7).xfxQ(point.x, point.q, out);
    }
    std::printf("memory %g\nprivate %g\n", megabytes("VmRSS:") - before, megabytes("RssAnon:") - own_before);
}

}  // namespace

int main(int count, char** arguments) {
    if (count == 2) return memory(arguments[1]), 0;
    const std::string text = arguments[1], name = arguments[2];
    LHAPDF::setVerbosity(0);
    std::vector<LHAPDF::PDF*> theirs, bridged;
    std::printf("open_lhapdf %g\n", seconds([&] { theirs = LHAPDF::mkPDFs(text); }));
    std::printf("open_bridge %g\n", seconds([&] { bridged = LHAPDF::mkPDFs(name); }));
    std::vector<double> out(theirs.size()), openings;
    for (int round = 0; round < 11; ++round)
        openings.push_back(seconds([&] { hmc::ReplicaSet(name).xfxQ(21, 0.01, 100, out); }));
    std::printf("open %g\n", median(openings));

    const hmc::ReplicaSet set(name);
    const auto plain = std::make_unique<PlainLoop>();
    std::map<std::string, std::function<double()>> jobs;
    const auto add = [&](const char* label, size_t points, auto call) {
        jobs[label] = [call, all = scattered(points)] {
            return seconds([&] {
                       for (const Point& point : all) call(point);
                   }) /
                   all.size();
        };
    };
    const auto loop = [&](const std::vector<LHAPDF::PDF*>& pdfs) {
        return [&](const Point& p) {
            for (size_t k = 0; k < pdfs.size(); ++k) out[k] = pdfs[k]->xfxQ(21, p.x, p.q);
        };
    };
    add("all_lhapdf", 1000, loop(theirs));
    add("all_bridge", 1000, loop(bridged));
    add("all", 1000, [&](const Point& p) { set.xfxQ(21, p.x, p.q, out); });
    add("all_plain", 1000, [&](const Point& p) { (*plain)(p.x, p.q, out.data()); });
    add("one_lhapdf", 200000, [&](const Point& p) { out[0] = theirs[7]->xfxQ(p.pid, p.x, p.q); });
    add("one_bridge", 200000, [&](const Point& p) { out[0] = bridged[7]->xfxQ(p.pid, p.x, p.q); });
    add("one", 200000, [&](const Point& p) { out[0] = set.member(7).xfxQ(p.pid, p.x, p.q); });
    std::map<std::string, std::vector<double>> times;
    for (int round = 0; round < 7; ++round)
        for (const auto& [label, job] : jobs) times[label].push_back(job());
    for (const auto& [label, values] : times) std::printf("%s %g\n", label.c_str(), median(values));
}
