"""Checking written replicas, value by value, against those that their draws file gives."""

from __future__ import annotations

import glob
import os
import threading
import warnings
from typing import NamedTuple

import numpy as np

from hmc._errors import HmcError, HmcWarning
from hmc._formats.draws import read_header
from hmc._formats.metadata import Metadata
from hmc._interface.pdfset import PDFSet
from hmc._interface.replicas import lazy_ensemble_of
from hmc._kernels.arrays import Array
from hmc._replicas.ensemble import LazyReplicas
from hmc._sets.ensemble import Ensemble
from hmc._sets.loading import LoadedSet
from hmc._sets.stored import StoredSet
from hmc._workflows.compare.faults import Fault, faults_at
from hmc._workflows.compare.recovery import DIGITS, TOLERANCE
from hmc._workflows.generate import generate


class Remade(NamedTuple):
    """The replicas of a draws file, and how the written ones differ from them."""

    replicas: LazyReplicas
    faults: list[Fault]
    members: list[int]  # that have faults


def draws_file_of(pdf: Ensemble) -> Metadata:
    """The settings in the draws file beside a written set's members; none if there is no such file."""
    if isinstance(pdf, StoredSet):
        return pdf.recorded()
    folders = [path for path in pdf.inputs if os.path.isdir(path)] if isinstance(pdf, LoadedSet) else []
    files = {file for folder in folders for file in glob.glob(os.path.join(glob.escape(folder), "*.draws"))}
    try:
        return read_header(files.pop()) if len(files) == 1 else Metadata()
    except OSError:
        return Metadata()


def remade(hessian: Ensemble, written: Ensemble, recorded: Metadata) -> Remade | None:
    """None if the file is not for sets of these sizes and knots."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HmcWarning)
        try:
            ours = lazy_ensemble_of(generate(PDFSet(hessian), draws=recorded.file, scale=recorded.number("scale")))
        except HmcError:
            return None
    layout, central, members = ours.layout, ours.hessian.values[0], ours.hessian.values[1:]
    if ours.size != written.size or not layout.same_knots(written.layout):
        return None
    floor = 1e-6 * abs(central).reshape(layout.rows, -1).max(1).repeat(len(layout.pids)) + 1e-12
    error = ours.settings.scale * np.sqrt(((members - central) ** 2).sum(0) / (1 + ours.source_scheme.pairs))
    unit, worst, lock = error + floor / TOLERANCE, np.zeros(layout.size), threading.Lock()

    def residuals(found: Array, right: Array) -> Array:
        return (abs(found - right) - DIGITS * abs(right)) / unit

    def is_wrong(index: int) -> bool:
        found = written.values_on(index, layout).ravel()
        own = residuals(found, ours.values_on(index, layout).ravel())
        if not index:  # mcgen's cards keep the Hessian's member 0
            own = min(own, residuals(found, np.maximum(central, ours.hessian.floor)), key=np.max)
        if own.max() <= TOLERANCE:
            return False
        with lock:
            np.maximum(worst, own * (own > TOLERANCE), out=worst)
        return True

    bad = np.flatnonzero([is_wrong(0), *written.engine.map(is_wrong, range(1, ours.size))]).tolist()
    rows, columns = np.divmod(np.flatnonzero(worst), len(layout.pids))
    x, q = layout.knots
    return Remade(ours, faults_at(np.array(layout.pids)[columns], x[rows], q[rows], worst[worst > 0]), bad)
