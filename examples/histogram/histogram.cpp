// Fill a histogram with replica bands from events that have a weight for each Hessian member.
//
//     histogram NAME.draws < events.txt
//
// An event is a line with its observable, from 0 to 1, and then its weights; make_events.py writes some.
#include <cstdio>
#include <hmc/hmc.hpp>
#include <iostream>
#include <vector>

int main(int argc, char** argv) try {
    if (argc != 2) throw hmc::Error("usage: histogram NAME.draws < events.txt");
    const hmc::Propagator propagator(argv[1]);
    const std::size_t bins = 10, members = propagator.outputs();
    std::vector<double> hessian(propagator.inputs()), replicas(members), histogram(bins * members);

    for (double observable; std::cin >> observable;) {
        for (double& weight : hessian)
            if (!(std::cin >> weight)) throw hmc::Error("an event has too few weights");
        if (observable < 0 || observable >= 1) continue;
        propagator.propagate(hessian.data(), replicas.data());
        double* bin = &histogram[static_cast<std::size_t>(observable * bins) * members];
        for (std::size_t k = 0; k < members; ++k) bin[k] += replicas[k];
    }

    std::puts("# bin  mean  symmetric  up  down");
    for (std::size_t bin = 0; bin < bins; ++bin) {
        const hmc::Deviations band = hmc::deviations(&histogram[bin * members + 1], propagator.replicas());
        std::printf("%zu %.17g %.17g %.17g %.17g\n", bin, band.mean, band.symmetric, band.up, band.down);
    }
} catch (const hmc::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
