"""Uses every public name of LHAPDF's Python module, and prints the results as JSON.

Run it with the module's name, and the names of sets.
"""

import contextlib
import importlib
import io
import json
import math
import sys

lhapdf = importlib.import_module(sys.argv[1])
POINTS = [(1e-3, 2.0), (0.3, 4.75), (0.02, 91.0), (0.7, 30.0), (1e-11, 10.0), (1e-3, 0.7), (0.1, 1e7), (1e-11, 1e7)]
used, results = set(), {}


def ask(label, subject, name, *arguments, **keywords):
    used.add(f"{type(subject).__name__}.{name}")
    with contextlib.redirect_stdout(io.StringIO()):
        try:
            found = getattr(subject, name)
            found = found(*arguments, **keywords) if callable(found) else found
        except RuntimeError:
            found = "RuntimeError"
    if name == "description":
        found = found.strip('"')  # LHAPDF leaves the quotes on text with a colon
    if label is not None:
        results[f"{label}: {name}{'' if name[:4] in ('unce', 'corr', 'rand') else arguments}{keywords or ''}"] = found
    return found


def entries(label, info, key):
    for name in ("has_key", "has_key_local"):
        ask(label, info, name, key), ask(label, info, name, "Absent")
    ask(label, info, "get_entry", key), ask(label, info, "get_entry", "Absent", 3)
    ask(label, info, "keys"), ask(label, info, "keys_local")


def member(label, pdf):
    for name in "memberID lhapdfID type description orderQCD xMin xMax q2Min q2Max flavors".split():  # noqa: SIM905
        ask(label, pdf, name)
    for x, q in POINTS:
        ask(label, pdf, "xfxQ", x, q), ask(label, pdf, "xfxQ2", 21, x, q * q), ask(label, pdf, "alphasQ", q=q)
        ask(label, pdf, "alphasQ2", q * q), ask(label, pdf, "inRangeXQ", x, q), ask(label, pdf, "inRangeXQ2", x, q * q)
        ask(label, pdf, "inRangeX", x), ask(label, pdf, "inRangeQ", q), ask(label, pdf, "inRangeQ2", q * q)
    for arguments in (([1, 21], [0.1, 0.2], [10, 20]), (2, 0.1, -10), (6, 0.1, 10), (2, 1.5, 10), (2, 0.1, 0)):
        ask(label, pdf, "xfxQ", *arguments)
    results[f"{label}: x = 0"] = math.isfinite(pdf.xfxQ(21, 0, 10))
    for pid in (0, 5, 6, 21):
        ask(label, pdf, "hasFlavor", pid), ask(label, pdf, "quarkMass", pid), ask(label, pdf, "quarkThreshold", pid)
    ask(label, pdf, "alphasQ", 0), entries(label, ask(None, pdf, "info"), "PdfType")
    results[f"{label}: set"] = ask(None, pdf, "set").name


def errors(label, own):
    members = ask(None, own, "mkPDFs")
    gluon, up = ([pdf.xfxQ(pid, 0.05, 30) * pdf.alphasQ(30) for pdf in members] for pid in (21, 2))
    replicas = own.errorType.startswith("replicas")
    for options in ({}, {"cl": 90}, {"cl": -1}, *[{"cl": 90, "alternative": True}] * replicas):
        found = ask(None, own, "uncertainty", gluon, **options)
        for name in NAMES["PDFUncertainty"]:
            ask(f"{label} {options}", found, name)
    ask(label, own, "correlation", gluon, up), ask(f"{label}, too few", own, "uncertainty", gluon[1:])
    info = ask(None, own, "errorInfo")
    for name in NAMES["PDFErrInfo"]:
        ask(None if name == "nmemPar" else label, info, name)  # LHAPDF's is always 0
    draws = [math.sin(k) for k in range(1, 1 + info.nmemCore // (2 if info.coreType == "hessian" else 1))]
    for symmetrise in (True, False):
        ask(f"{label} {symmetrise}", own, "randomValueFromHessian", gluon, draws, symmetrise)
    ask(label, own, "_checkPdfType", [pdf.type for pdf in members])
    for name, scale in (("Q", 30), ("Q2", 900)):
        results[f"{label}: weight{name}"] = ask(None, lhapdf, f"weightx{name}", 2, 0.1, scale, *members[:2])
        results[f"{label}: weights{name}"] = ask(None, lhapdf, f"weightxx{name}", 2, 21, 0.1, 0.2, scale, *members[:2])


def couplings(name):
    tabulated = ask(None, lhapdf, "mkAlphaS", name)
    for call in ("type", "orderQCD", "flavorScheme"):
        ask("ipol", tabulated, call)
    for kind, loops in (("analytic", 2), ("analytic", 4), ("ode", 1), ("ode", 3)):
        own, label = ask(None, lhapdf, "mkBareAlphaS", kind), f"{kind} {loops}"
        ask(None, own, "setOrderQCD", loops), ask(None, own, "setMZ", 91.0), ask(None, own, "setAlphaSMZ", 0.12)
        for pid, mass in enumerate([0.005, 0.002, 0.1, 1.3, 4.75, 172.0], 1):
            ask(None, own, "setQuarkMass", pid, mass), ask(None, own, "setQuarkThreshold", pid, mass)
        for flavors, scale in ((3, 0.339), (4, 0.296), (5, 0.213)):
            ask(None, own, "setLambda", flavors, scale)
        ask(label, own, "quarkMass", 5), ask(label, own, "quarkThreshold", 5)
        for q in (3.0, 10.0, 1000.0):
            ask(label, own, "alphasQ", q), ask(label, own, "alphasQ2", q * q)
            ask(label, own, "numFlavorsQ", q), ask(label, own, "numFlavorsQ2", q * q)
        own = lhapdf.mkBareAlphaS(kind) if kind == "ode" else own  # LHAPDF solves only once
        ask(None, own, "setFlavorScheme", lhapdf.FlavorScheme.FIXED, 4), ask(f"{label} fixed", own, "alphasQ", 50.0)


def settings(name):
    config = ask(None, lhapdf, "getConfig")
    ask(None, config, "set_entry", "Verbosity", 0), ask("module", lhapdf, "verbosity"), entries("config", config, "MZ")
    before = ask(None, lhapdf, "paths")
    ask(None, lhapdf, "pathsPrepend", "/first"), ask(None, lhapdf, "pathsAppend", "/last")
    results["paths"] = [lhapdf.paths()[0], "/last" in lhapdf.paths()]
    ask(None, lhapdf, "setPaths", before), ask("module", lhapdf, "findFile", f"{name}/{name}.info")
    results["available"] = name in ask(None, lhapdf, "availablePDFSets")
    results["version"] = ask(None, lhapdf, "version")[:3]
    results["codes"] = {code.name: int(code) for code in (*lhapdf.PIDCode, *lhapdf.FlavorScheme)}
    pdf = ask(None, lhapdf, "mkPDFs", name)[1]
    ask(None, pdf.info(), "set_entry", "Mine", 4), ask("changed", pdf.info(), "get_entry", "Mine")


CLASSES = ("AlphaS", "Info", "PDF", "PDFErrInfo", "PDFInfo", "PDFSet", "PDFUncertainty")
NAMES = {kind: [name for name in dir(getattr(lhapdf, kind)) if name[0] != "_"] for kind in CLASSES}
for kind in ("PDFErrInfo", "PDFUncertainty"):
    NAMES[kind] = [name for name in NAMES[kind] if name not in ("count", "index", "of", "errs_par")]
ask(None, lhapdf, "setVerbosity", 0)
for set_name in sys.argv[2:]:
    whole = ask(None, lhapdf, "getPDFSet", set_name)
    for call in "name size errSize errorSize description lhapdfID dataversion errorType errorConfLevel".split():  # noqa: SIM905
        ask(set_name, whole, call)
    entries(set_name, whole, "ErrorType")
    member(f"{set_name}/0", ask(None, lhapdf, "mkPDF", set_name))
    member(f"{set_name}/last", ask(None, whole, "mkPDF", len(whole) - 1))
    if len(whole) > 1:
        errors(set_name, whole)
couplings(sys.argv[2]), settings(sys.argv[2])
functions = [name for name in dir(lhapdf) if name[0].islower() and callable(getattr(lhapdf, name))]
public = {f"{kind}.{name}" for kind in CLASSES for name in NAMES[kind]} | {f"module.{name}" for name in functions}
classes = [name for name in dir(lhapdf) if name[0].isupper()]
print(json.dumps({"results": results, "unused": sorted(public - used), "classes": classes}))
