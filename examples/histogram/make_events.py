"""Print toy gg → X events for histogram.cpp: a scaled rapidity, then a weight for each Hessian member.

Usage: python make_events.py [SET] > events.txt
"""

import sys

import numpy as np

import hmc

pdf = hmc.load(sys.argv[1] if len(sys.argv) > 1 else "demo")
mass, energy = 125.0, 13000.0
position = np.random.default_rng(1).random(2000)
rapidity = 4 * position
weights = pdf.xfxQ(21, mass / energy * np.exp(rapidity), mass) * pdf.xfxQ(21, mass / energy * np.exp(-rapidity), mass)
weights[:, ::10] *= -1  # as at NLO, some events count negatively
np.savetxt(sys.stdout, np.column_stack([position, weights.T]), "%.17g")
