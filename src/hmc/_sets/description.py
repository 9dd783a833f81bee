"""What there is to say about a set."""

from __future__ import annotations

from hmc._errors import HmcError
from hmc._formats.metadata import Metadata
from hmc._grids.keys import KNOWN
from hmc._sets.ensemble import Ensemble


def _from_config(info: Metadata) -> str | None:
    """The keys that the set leaves to ``lhapdf.conf``."""
    if info.defaults is None:
        return None
    taken = [f"{key} {value}" for key, value in info.defaults.items() if key in KNOWN and info.get(key) is None]
    return f"{', '.join(taken)} (from {info.defaults.file})" if taken else None


def _errors(pdf: Ensemble) -> str:
    try:
        scheme = pdf.scheme
    except HmcError as error:
        return f"unclear: {error}"
    level = f"the {pdf.info['ErrorConfLevel']}% level" if pdf.info.get("ErrorConfLevel") else "one sigma"
    detail = f"{scheme.count} replicas" if scheme.core == "replicas" else f"{scheme.dimension} eigenvectors at {level}"
    return f"{scheme.core}{scheme.suffix}: {detail}" if scheme.count else "none"


def facts_of(pdf: Ensemble) -> dict[str, object]:
    """Each with its heading."""
    layout, entries = pdf.layout, pdf.info
    ranges = "x from {:g} to {:g}, Q from {:g} to {:g} GeV".format(*layout.x_range, *layout.q_range)
    facts = {
        "Name": pdf.name,
        "About": " ".join(str(entries.get("SetDesc")).split()) if entries.get("SetDesc") else None,
        "Members": pdf.size,
        "Errors": _errors(pdf),
        "Flavours": " ".join(map(str, layout.pids)),
        "Grid": f"{layout.summary()}; {ranges}",
        "αs(MZ)": entries.get("AlphaS_MZ"),
        "QCD order": entries.get("OrderQCD"),
        "lhapdf.conf": _from_config(entries),
        "Made with": ", ".join(
            f"{key[3:]} {value}" for key, value in entries.items() if key.startswith("Hmc") and key != "HmcDataMarks"
        )
        or None,
    }
    return {heading: fact for heading, fact in facts.items() if fact is not None}
