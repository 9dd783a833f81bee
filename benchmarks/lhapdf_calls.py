"""Prints the nanoseconds of each kind of call, as JSON, for the module that is named."""

import importlib
import json
import sys
import timeit

import numpy as np

CALLS = """
pdf.xfxQ(21, x, Q)
pdf.xfxQ2(21, x, Q)
pdf.xfxQ(int32, float32, Q)
pdf.xfxQ(21, 1e-12, Q)
pdf.xfxQ(21, x, 0.9)
pdf.xfxQ(21, 1e-12, 1e6)
pdf.xfxQ([1, 2], x, Q)
pdf.xfxQ(21, [x, 0.2], [Q, 20.0])
pdf.xfxQ(21, array, array)
pdf.xfxQ(x, Q)
pdf.alphasQ(Q)
pdf.alphasQ(float32)
pdf.inRangeXQ(x, Q)
pdf.hasFlavor(21)
pdf.flavors()
pdf.xMin
pdf.quarkMass(5)
pdf.info().get_entry("MZ")
errors.uncertainty(values)
errors.correlation(values, values)
errors.randomValueFromHessian(values, draws)
lhapdf.weightxQ(21, x, Q, pdf, other)
lhapdf.weightxxQ(21, 2, x, 0.2, Q, pdf, other)
coupling.numFlavorsQ(Q)
lhapdf.getPDFSet("CT14nnlo")
""".strip().split("\n")

lhapdf = importlib.import_module(sys.argv[1])
lhapdf.setVerbosity(0)
generator = np.random.default_rng(1)
names = {"lhapdf": lhapdf, "errors": lhapdf.getPDFSet("CT14nnlo"), "coupling": lhapdf.mkAlphaS("CT14nnlo")}
names |= {"pdf": lhapdf.mkPDF("CT14nnlo", 0), "other": lhapdf.mkPDF("CT14nnlo", 1)}
names |= {"int32": np.int32(21), "float32": np.float32(0.3), "array": np.linspace(0.1, 0.9, 10)}
names |= {"values": generator.normal(size=57).tolist(), "draws": generator.normal(size=28).tolist()}
names |= {"points": (10 ** generator.uniform([-5, 0.3], [-0.1, 3.5], (2000, 2))).tolist()}
times = {call: min(timeit.repeat(f"for x, Q in points: {call}", globals=names, number=1, repeat=9)) for call in CALLS}
print(json.dumps({call: time / 2000 * 1e9 for call, time in times.items()}))
