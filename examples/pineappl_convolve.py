"""The PDF uncertainty of a PineAPPL grid, from 100 replicas.

Usage: python pineappl_convolve.py GRID [SET]
"""

import sys

import numpy as np
from pineappl.grid import Grid

import hmc

grid = Grid.read(sys.argv[1])
hessian = hmc.load(sys.argv[2] if len(sys.argv) > 2 else "demo")
replicas = hmc.generate(hessian, 100, seed=1)


def predict(member: hmc.Member) -> np.ndarray:
    return grid.convolve(
        pdg_convs=grid.convolutions, xfxs=[member.xfxQ2] * len(grid.convolutions), alphas=member.alphasQ2
    )


direct = replicas.uncertainty(replicas.map(predict))
# Running only the Hessian members is cheaper, and then any number of replicas is free.
propagated = replicas.uncertainty(replicas.propagate(hessian.map(predict)))
print("# bin  mean  error  error from the Hessian members alone")
for number, row in enumerate(zip(direct.central, direct.errsymm, propagated.errsymm, strict=True)):
    print(number, *(f"{value:.9e}" for value in row))
