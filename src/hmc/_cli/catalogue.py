"""Commands that get, list and copy sets."""

from __future__ import annotations

import contextlib
import fnmatch
import os
from typing import Any

import click

from hmc._cli import common
from hmc._cli.reading import Reading, reads_sets
from hmc._errors import HmcError, warn
from hmc._text import table_text

_from_sources = common.stacked(
    click.option(
        "--source",
        "sources",
        multiple=True,
        metavar="URL",
        help="A folder or address with NAME.tar.gz and pdfsets.index; repeat to try several.  "
        "[default: LHAPDF's folder on CVMFS, then its server]",
    ),
    click.option(
        "--timeout",
        type=click.FloatRange(0, 86400, min_open=True),
        default=30,
        metavar="SECONDS",
        help="The longest silence of a server.  [default: 30]",
    ),
)


@click.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@_from_sources
@click.option("--to", "folder", metavar="DIR", help="[default: the first folder of LHAPDF's search path]")
@click.option("--force", is_flag=True, help="Replace a set that is there, once the new one is complete.")
@common.quiet_option("Show no progress and no summary.")
@common.as_json
def install(
    names: tuple[str, ...],
    sources: tuple[str, ...],
    timeout: float,
    folder: str | None,
    force: bool,
    quiet: bool,
    as_json: bool,
) -> None:
    """Download published sets, by name, pattern or LHAPDF ID.

    Each appears whole, with every member read, or not at all. If one fails, the others are still tried.
    A file NAME.hmc becomes a set that LHAPDF's programs read through the library of hmc config --preload.
    """
    from hmc._formats.locate import lhapdf_folders, search_path, stored_at
    from hmc._workflows.install import Catalogue

    catalogue, folder = Catalogue(sources, timeout), folder or next(lhapdf_folders())
    done, failures = [], []
    wanted: list[str] = []
    for pattern in names:
        try:
            wanted += catalogue.matching(pattern)
        except HmcError as error:
            failures.append(str(error))
    for name in dict.fromkeys(wanted):
        try:
            done.append(catalogue.install(name, folder, force))
        except HmcError as error:
            failures.append(str(error))
            continue
        _, path, source, newer = done[-1]
        if newer is not None:
            warn(f"{path} is outdated: version {newer} is on offer, and --force fetches it")
        if not quiet and not as_json:
            click.echo(f"Installed  {path}, from {source}" if source else f"Kept  {path}; --force fetches it again")
    home = os.path.realpath(os.path.expanduser(folder))
    if not quiet and not as_json and any(stored_at(one.path) for one in done):
        click.echo("To use a .hmc file in an LHAPDF program, run it with LD_PRELOAD=$(hmc config --preload).")
    if as_json:
        common.print_json([one._asdict() for one in done])
    elif done and not quiet and home not in map(os.path.realpath, search_path()):
        click.echo(f"To use sets there by name, add {home} to LHAPDF_DATA_PATH.")
    if failures:
        raise HmcError("\n".join(failures))


def _described(name: str, path: str, number: int | None) -> dict[str, Any]:
    from hmc._formats.limits import METADATA_BYTES
    from hmc._formats.metadata import parse_metadata
    from hmc._formats.text import read_text

    info: dict[str, Any] = {"ErrorType": "unreadable"}
    with contextlib.suppress(HmcError):
        file = os.path.join(path, f"{name}.info")
        info = parse_metadata(read_text(file, METADATA_BYTES), file)
    entry = {"name": name, "id": info.get("SetIndex") if number is None else number, "members": info.get("NumMembers")}
    return entry | {"errors": info.get("ErrorType"), "folder": os.path.dirname(path)}


@click.command("list")
@click.argument("pattern", default="*")
@click.option("--available", is_flag=True, help="List the sets on offer, which fetches the source's index.")
@_from_sources
@common.as_json
def list_sets(pattern: str, available: bool, sources: tuple[str, ...], timeout: float, as_json: bool) -> None:
    """List the installed sets, or those on offer.

    PATTERN is a part of the name, in any case, or has wildcards. --source implies --available.
    nnpdf:PATTERN lists NNPDF's measurements instead.
    """
    from hmc._formats.index import ids_by_name
    from hmc._formats.locate import installed_sets, local_index, search_path

    def matches(name: str) -> bool:
        wanted = pattern.removeprefix("nnpdf:").lower()
        return fnmatch.fnmatchcase(name.lower(), wanted) or wanted in name.lower()

    installed = installed_sets(search_path())
    if is_data := pattern.startswith("nnpdf:"):
        from hmc._formats.measurements.commondata import DataSet, names

        found = [DataSet(name, None) for name in names() if matches(name)]
        rows = [
            {"name": f"nnpdf:{one.name}", "points": one.points, "variants": " ".join(one.variants)} for one in found
        ]
    elif available or sources:
        from hmc._workflows.install import Catalogue

        offered = sorted(ids_by_name(Catalogue(sources, timeout).index).items())
        rows = [
            {"name": name, "id": number, "installed": name in installed} for name, number in offered if matches(name)
        ]
    else:
        ids = ids_by_name(local_index())
        rows = [_described(name, path, ids.get(name)) for name, path in installed.items() if matches(name)]
    if as_json:
        common.print_json(rows)
    elif rows:
        cells = [
            ["" if v is None or v is False else "yes" if v is True else str(v) for v in row.values()] for row in rows
        ]
        click.echo(table_text([list(rows[0]), *cells]))
    elif is_data:
        click.echo(f"No measurement matches {pattern}.")
    else:
        none = "No set" if pattern == "*" else f"No set that matches {pattern}"
        hint = "installed. hmc list --available shows what hmc install can get."
        click.echo(f"{none} is {'on offer.' if available or sources else hint}")


@click.command()
@click.argument("name", metavar="SET")
@common.writes_set()
@reads_sets
def copy(name: str, reading: Reading, **writing: Any) -> None:
    """Write a set as LHAPDF's text, an archive or a .hmc file."""
    common.write_and_report(reading.load(name), **writing)
