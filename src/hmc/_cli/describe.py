"""Commands that tell about sets and about hmc: info, check, compare and config."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import sys

import click

from hmc._cli import common
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import HmcError, InputError
from hmc._installation import get_include, installed_folder
from hmc._kernels.threads import in_background
from hmc._version import __version__


@click.command()
@click.argument("name", metavar="SET")
@common.as_json
@reads_sets
def info(name: str, as_json: bool, reading: Reading) -> None:
    """Describe a set.

    For a range of LHAPDF IDs, such as 91400-91432, it says which set and members they are. That needs no members.
    """
    from hmc._formats.locate import is_id

    if re.fullmatch(r"[0-9]+-[0-9]+", name) and not os.path.exists(name):
        _identify(name, as_json)
        return
    try:
        _describe(name, as_json, reading)
    except InputError:
        if not is_id(name):
            raise
        _identify(name, as_json)


def _identify(ids: str, as_json: bool) -> None:
    from hmc._workflows.identify import identify

    if as_json:
        common.print_json(identify(ids)._asdict())
    else:
        click.echo(str(identify(ids)))


def _describe(name: str, as_json: bool, reading: Reading) -> None:
    from hmc._interface.pdfset import ensemble_of
    from hmc._sets.description import facts_of

    pdf = ensemble_of(reading.load(name))
    layout, eigenvectors = pdf.layout, None
    with contextlib.suppress(HmcError):
        eigenvectors = None if pdf.scheme.core == "replicas" else pdf.scheme.dimension
    result = {
        "name": pdf.name,
        "members": pdf.size,
        "error_type": pdf.info.get("ErrorType"),
        "eigenvectors": eigenvectors,
    }
    result |= {"flavors": layout.pids, "x_range": layout.x_range, "q_range": layout.q_range}
    result |= {"subgrids": [[len(sub.x), len(sub.q)] for sub in layout.subgrids], "info": dict(pdf.info)}
    common.report(result, facts_of(pdf), False, as_json)


@click.command()
@click.argument("name", metavar="SET")
@common.as_json
def check(name: str, as_json: bool) -> None:
    """List what would break or mislead LHAPDF in a set.

    An error means that LHAPDF refuses the set or returns a wrong number; the exit status is then 1.
    """
    from hmc._workflows.check.run import check

    findings = check(name)
    errors = sum(finding.severity == "error" for finding in findings)
    if as_json:
        common.print_json([finding._asdict() for finding in findings])
    else:
        alike: dict[tuple[str, str], list[str]] = {}
        for severity, where, message in findings:
            alike.setdefault((severity, message), []).append(where)
        for (severity, message), places in alike.items():
            more = f" (and in {len(places) - 1} more places; --json lists them)" if len(places) > 1 else ""
            click.echo(f"{places[0]}: {severity}: {message}{more}")
        click.echo(
            f"{name}: {errors} error{'s' * (errors != 1)}, "
            f"{len(findings) - errors} warning{'s' * (len(findings) - errors != 1)}"
        )
    if errors:
        sys.exit(1)


@click.command()
@click.argument("first", metavar="SET")
@click.argument("names", metavar="REPLICAS...", nargs=-1, required=True)
@common.scale_q
@click.option("--report", metavar="FILE.pdf", help="Also write the tables and plots to a PDF.")
@common.force
@common.as_json
@reads_sets
def compare(
    first: str, names: tuple[str, ...], q: float, report: str | None, force: bool, as_json: bool, reading: Reading
) -> None:
    """Show how well replicas reproduce a set.

    SET is their Hessian set, or other replicas. --error-type, --input-cl and --num-members apply to it alone.
    """
    from hmc._interface.pdfset import ensemble_of
    from hmc._workflows.compare.compare import compare

    if report is not None:
        from hmc.plot._impact import require_report

        require_report(report)
        # matplotlib takes as long to import as a large set takes to read.
        imported = in_background(lambda: importlib.import_module("matplotlib.backends.backend_pdf"))
    reference, plain = reading.load(first), reading._replace(error_type=None, input_cl=None, num_members=None)
    ensembles = [plain.load(name) for name in names]
    common.tell_apart([reference, *ensembles])
    (report_file,) = common.output_files([report], force, [reference, *ensembles])
    results = [compare(reference, pdf, q) for pdf in ensembles]
    if report_file is not None:
        imported()
        from hmc._cli.report import write_report

        write_report(report_file, [reference, *ensembles], q, results)
    if not as_json:
        click.echo("\n\n\n".join(map(repr, results)))
        return
    entries = []
    for pdf, result in zip(ensembles, results, strict=True):
        entry = {"name": pdf.name, "replicas": ensemble_of(pdf).scheme.count, "Q": q}
        entry |= {"agrees": result.agrees, "verdict": result.verdict}
        if result.figures is not None and result.random is not None:
            entry |= {"figures": result.figures._asdict(), "random": result.random._asdict()}
        entries.append({**entry, "rows": result})
    common.print_json(entries)


@click.command()
@click.option("--cflags", is_flag=True, help="Print the compiler flags for hmc's C++ and C headers.")
@click.option("--fortran", is_flag=True, help="Print the source file of the Fortran module.")
@click.option("--libs", is_flag=True, help="Print the linker flags for C and Fortran.")
@click.option("--cmakedir", is_flag=True, help="Print the folder for CMake's -Dhmc_DIR=.")
@click.option("--preload", is_flag=True, help="Print the library that lets LHAPDF read .hmc files, building it once.")
@common.as_json
def config(cflags: bool, fortran: bool, libs: bool, cmakedir: bool, preload: bool, as_json: bool) -> None:
    """Show the kernels in use, the search path, and paths for compilers."""
    if cflags:
        click.echo(f"-I{get_include()}")
    if fortran:
        click.echo(os.path.join(installed_folder("share"), "hmc_replicas.f90"))
    if libs:
        click.echo(f"-L{installed_folder('lib')} -Wl,-rpath,{installed_folder('lib')} -lhmc")
    if cmakedir:
        click.echo(installed_folder("cmake"))
    if preload:
        from hmc._workflows.bridge import bridge

        click.echo(bridge())
    if cflags or fortran or libs or cmakedir or preload:
        return
    from hmc._formats.locate import find_config, search_path
    from hmc._kernels.engine import Engine

    engine = Engine()
    vectors, folders = engine.kernels.instruction_set(), list(dict.fromkeys(search_path()))
    result = {
        "version": __version__,
        "backend": "numpy" if vectors == "numpy" else "cython",
        "instruction_set": vectors,
        "available": engine.kernels.instruction_sets(),
        "threads": engine.threads,
        "search_path": folders,
        "lhapdf_conf": find_config(),
        "include": get_include(),
        "cmakedir": installed_folder("cmake"),
    }
    facts = {
        key.replace("_", " ").capitalize(): ", ".join(v) if isinstance(v, list) else v or "none"
        for key, v in result.items()
    }
    common.report(result, facts, False, as_json)
