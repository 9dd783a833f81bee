"""The ``hmc`` command."""

import gc
import os
import sys


def main() -> None:
    # OpenBLAS starts a thread for each core on import, and they spin for a while on the cores that the
    # kernels need. Only the commands that use BLAS keep them, and those do not spin.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    if not {"chi2", "reweight", "to-hessian"} & set(sys.argv[1:2]):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so looking for it then, or at exit, only costs time.
    gc.set_threshold(100_000)
    # A thread that reads ahead needs the interpreter for an instant between files, and should not wait 5 ms for it.
    sys.setswitchinterval(1e-4)
    from hmc._cli.main import run

    try:
        run()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
