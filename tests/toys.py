"""Small made-up sets, written and read with nothing from hmc, and ways to run the command."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import hmc
from hmc._cli.main import cli
from hmc._formats.metadata import Metadata
from hmc._grids.layout import Grid
from hmc._interface.pdfset import ensemble_of
from hmc._sets.gridset import computed_set

X = [1e-4, 1e-3, 0.01, 0.1, 0.4, 0.7, 1.0]
QS = ([1.5, 2.5, 4.5], [4.5, 10.0, 100.0, 1000.0])
PIDS = [-1, 1, 2, 21]
METHODS = ["mc1", "mc2", "symmetric", "log-symmetric", "watt-thorne"]
INFO = {
    "SetDesc": "toy", "Format": "lhagrid1", "Particle": 2212, "ErrorType": "hessian", "OrderQCD": 1,
    "MDown": 0, "MUp": 0, "MStrange": 0, "MCharm": 1.3, "MBottom": 4.5, "MTop": 172, "MZ": 91.2,
    "AlphaS_MZ": 0.118, "AlphaS_Type": "ipol", "AlphaS_Qs": [1.5, 2.5, 4.5, 4.5, 20, 91.2, 1000],
    "AlphaS_Vals": [0.35, 0.27, 0.22, 0.221, 0.15, 0.118, 0.087],
}  # fmt: skip


def smooth(member, pid, x, q):
    wobble = 0.1 * np.sin(member * 1.7 + pid + 0.3 * member * np.log(x)) if member else 0
    return (3 + pid % 5) * x**-0.1 * (1.05 - x) ** 2 * (1 + 0.1 * np.log(q) + 0.2 * (q > 4.5)) * (1 + wobble)


def member_text(member, value=smooth, x=X, qs=QS, pids=PIDS, header="", kind=None):
    lines = [f"{header}PdfType: {kind or ('error' if member else 'central')}", "Format: lhagrid1", "---"]
    for number, q in enumerate(qs):
        above = [knot * (1 + 1e-13) if number and knot == q[0] else knot for knot in q]  # a threshold's upper side
        lines += [" ".join(f"{knot:.8e}" for knot in knots) for knots in (x, q)] + [" ".join(map(str, pids))]
        lines += [" ".join(f"{value(member, pid or 21, a, b):.8e}" for pid in pids) for a in x for b in above]
        lines.append("---")
    return "\n".join(lines) + "\n"


def make_set(name="toy", members=5, info=None, own=None, **options):
    """Write a set into the current folder. `own` has further options for single members; None drops an entry."""
    folder, entries = Path(name), {**INFO, "NumMembers": members, "Flavors": options.get("pids", PIDS), **(info or {})}
    folder.mkdir(parents=True)
    (folder / f"{folder.name}.info").write_text("".join(f"{k}: {v}\n" for k, v in entries.items() if v is not None))
    for member in range(members):
        kind = "replica" if member and str(entries["ErrorType"]).startswith("replicas") else None
        text = member_text(member, **{"kind": kind, **options, **(own or {}).get(member, {})})
        (folder / f"{folder.name}_{member:04d}.dat").write_text(text)
    return folder.resolve()


def read_member(path):
    """The values (rows, flavours) of a tidy member file."""
    blocks = [block.split("\n", 3) for block in Path(path).read_text().split("---\n")[1:-1]]
    return np.concatenate([np.array(rows.split(), float).reshape(-1, len(pids.split())) for _, _, pids, rows in blocks])


def read_set(folder):
    return np.array([read_member(path) for path in sorted(Path(folder).glob("*.dat"))])


def values(pdf):
    return np.array([ensemble_of(pdf).grid(member).values for member in range(len(pdf))])


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def edit(path, old, new, count=1):
    data = Path(path).read_bytes()
    assert old in data
    Path(path).write_bytes(data.replace(old, new, count))


def run(*arguments, status=0):
    """Run hmc in this process."""
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def command(*arguments):
    return [sys.executable, "-m", "hmc", *map(str, arguments)]


def output_of(*arguments, **options):
    done = subprocess.run([str(argument) for argument in arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def keyless(like, table):
    """Replicas with these values (members, knots, flavours) on a set's knots, and no record of how they were made."""
    source = ensemble_of(like)
    layout, _, header = source.grid(0)
    info = {key: value for key, value in source.info.items() if key[:3] != "Hmc" and key != "ErrorConfLevel"}
    info = Metadata(info | {"SetDesc": "?", "ErrorType": "replicas", "NumMembers": len(table)})
    table = np.array(table, np.float32).astype(float)
    return hmc.PDFSet(computed_set("keyless", info, len(table), [source], lambda k, _: Grid(layout, table[k], header)))
