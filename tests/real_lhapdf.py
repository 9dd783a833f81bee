"""Ask the LHAPDF inside pineappl-cli for xf(x, Q), with downloads switched off."""

import os
import shutil
import subprocess
import sys

import numpy as np

PINEAPPL = shutil.which("pineappl", path=os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")]))
STOCK_CONFIG = (
    "Verbosity: 0\nInterpolator: logcubic\nExtrapolator: continuation\nForcePositive: 0\nAlphaS_Type: analytic\n"
    "MZ: 91.1876\nMDown: 0.005\nMUp: 0.002\nMStrange: 0.10\nMCharm: 1.29\nMBottom: 4.19\nMTop: 172.9\n"
)


def point_grid(points, alphas_power=0):
    """A PineAPPL grid with one bin for each (pid, x, Q), whose convolution is αs^power·xf there."""
    from pineappl import boc, convolutions, grid, interpolation, pids, subgrid

    flavors = sorted({pid for pid, _, _ in points})
    result = grid.Grid(
        pid_basis=pids.PidBasis.Pdg,
        channels=[boc.Channel([([pid], 1.0)]) for pid in flavors],
        orders=[boc.Order(alphas_power, 0, 0, 0, 0)],
        bins=boc.BinsWithFillLimits.from_fill_limits(fill_limits=list(map(float, range(len(points) + 1)))),
        convolutions=[convolutions.Conv(convolutions.ConvType(polarized=False, time_like=False), 2212)],
        interpolations=[interpolation.Interp(min=1.0, max=1e10), interpolation.Interp(min=1e-9, max=1.0)],
        kinematics=[boc.Kinematics.Scale(0), boc.Kinematics.X(0)],
        scale_funcs=boc.Scales(boc.ScaleFuncForm.Scale(0), boc.ScaleFuncForm.Scale(0), boc.ScaleFuncForm.NoScale(0)),
    )
    for index, (pid, x, q) in enumerate(points):
        node = subgrid.ImportSubgridV1(array=np.array([[x]]), node_values=[[q * q], [x]])
        result.set_subgrid(0, index, flavors.index(pid), node.into())
    return result


def _ask(folder, points, scratch, alphas_power, *arguments, config=STOCK_CONFIG):
    """The last rows that a pineappl command prints, split into words. Raises RuntimeError if LHAPDF refuses."""
    (folder.parent / "lhapdf.conf").write_text(config)
    (folder.parent / "pdfsets.index").write_text("")
    (scratch / "managed-lhapdf.toml").write_text(
        f'lhapdf_data_path_read = ["{folder.parent}"]\nlhapdf_data_path_write = ""\n'
        f'pdfsets_index_url = "{(folder.parent / "pdfsets.index").as_uri()}"\npdfset_urls = []\n'
    )
    (scratch / "points.pineappl").unlink(missing_ok=True)
    point_grid(points, alphas_power).write(str(scratch / "points.pineappl"))
    *options, name = arguments
    done = subprocess.run(
        [PINEAPPL, "--allow-extrapolation", *options, "--digits-abs", "14", scratch / "points.pineappl", name],
        env={**os.environ, "XDG_CONFIG_HOME": str(scratch), "XDG_DATA_HOME": str(scratch)},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=120,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return [line.split() for line in done.stdout.splitlines()[-len(points) :]]


def lhapdf_values(folder, member, points, scratch, alphas_power=0, **options):
    """LHAPDF's values for a member of the set in `folder`."""
    rows = _ask(folder, points, scratch, alphas_power, "convolve", f"{folder.name}/{member}", **options)
    return np.array([float(row[-1]) for row in rows])


def lhapdf_errors(folder, points, scratch, alphas_power=0):
    """LHAPDF's central values, and its upper and lower errors at one sigma."""
    options = "uncert", "--conv-fun", "--digits-rel", "10", "--threads", "1"
    rows = _ask(folder, points, scratch, alphas_power, *options, folder.name)
    central, minus, plus = np.array([row[-3:] for row in rows], float).T
    return np.array([central, abs(central * plus) / 100, abs(central * minus) / 100])
