"""Small measurements as files, and following the advice of hmc's messages."""

import re
import shlex
from pathlib import Path

import numpy as np
import yaml

import hmc


def table(header, *columns, name="data.csv"):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")
    return name


def hepdata(values, errors, name="data.yaml", bins=None):
    """`errors` has for each label and point a number, or a pair of plus and minus."""

    def error(label, size):
        if np.ndim(size):
            return {"label": label, "asymerror": {"plus": float(size[0]), "minus": float(size[1])}}
        return {"label": label, "symerror": size if isinstance(size, str) else float(size)}

    rows = [
        {"value": float(value), "errors": [error(label, sizes[row]) for label, sizes in errors.items()]}
        for row, value in enumerate(values)
    ]
    bins = bins or {"y": range(len(values))}
    variables = [{"header": {"name": key}, "values": [{"value": int(one)} for one in own]} for key, own in bins.items()]
    dependent = [{"header": {"name": "rate"}, "values": rows}]
    Path(name).write_text(yaml.safe_dump({"independent_variables": variables, "dependent_variables": dependent}))
    return name


def advised(message):
    """The roles, units and cuts that a message gives as options, in the form of `load_data`'s arguments."""
    options = {}
    for flag, quoted in re.findall(r"--(role|unit|cut) ((?:'[^']*'|\"[^\"]*\"|[^\s(])+)", message):
        (entry,) = shlex.split(quoted)
        name, _, choice = entry.rpartition("=")
        options[f"{flag}s"] = entry if flag == "cut" else {**options.get(f"{flag}s", {}), name: choice}
    return options


def as_advised(file, **options):
    """Read a file that hmc has a question about, with the options that the question names."""
    try:
        hmc.load_data(file, **options)
    except hmc.InputError as error:
        advice = advised(str(error))
        assert advice, error
    else:
        raise AssertionError("there was no question")
    for key in ("roles", "units"):
        given = options.get(key) or {}
        advice[key] = {**({"*": given} if isinstance(given, str) else given), **advice.get(key, {})}
    return hmc.load_data(file, **{**options, **advice})
