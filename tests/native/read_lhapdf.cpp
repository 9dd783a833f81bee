// A program that knows only LHAPDF. It takes and writes what read_replicas.cpp does, and then for each point the 13
// flavours of the last member, whether the point is on its grid, and the weights of two partons against member 0.
#include <LHAPDF/LHAPDF.h>

int main(int, char** arguments) try {
    LHAPDF::setVerbosity(0);
    const std::vector<LHAPDF::PDF*> pdfs = LHAPDF::mkPDFs(arguments[1]);
    const std::size_t n = pdfs.size();
    int pid;
    for (double x, q; std::cin >> pid >> x >> q;) {
        std::vector<double> out(3 * n + 14, NAN), flavors;
        try {
            for (std::size_t k = 0; k < n; ++k) out[k] = pdfs[k]->xfxQ(pid, x, q), out[n + k] = pdfs[k]->alphasQ(q);
            pdfs.back()->xfxQ(x, q, flavors);
            std::copy(flavors.begin(), flavors.end(), &out[2 * n]);
            out[2 * n + 13] = pdfs.back()->inRangeXQ(x, q);
            for (std::size_t k = n; k-- > 0;)
                out[2 * n + 14 + k] = pdfs[k]->xfxQ(2, x, q) * pdfs[k]->xfxQ(21, 0.05, q) / pdfs[0]->xfxQ(21, 0.05, q);
        } catch (const LHAPDF::RangeError&) {
            std::fill(out.begin(), out.end(), NAN);
        }
        std::fwrite(out.data(), sizeof(double), out.size(), stdout);
    }
} catch (const LHAPDF::Exception& error) {
    std::cerr << error.what();
    return 1;
}
