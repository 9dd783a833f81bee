"""Making and saving the figures of commands, without a display."""

from __future__ import annotations

import io
import os
from typing import TYPE_CHECKING

from hmc._errors import UsageError
from hmc._extras import require_matplotlib
from hmc._formats.outputs import OutputFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def require_picture(output: str) -> None:
    """Refuse a name that no picture can be saved under, before the work is done."""
    if os.path.splitext(output)[1][1:].lower() not in new_figure(1, 1).canvas.get_supported_filetypes():
        raise UsageError(f"{output}: the ending must name a picture format, such as .pdf, .png or .svg")


def save(figure: Figure, output: OutputFile) -> None:
    """Write a picture. It is drawn in memory, since matplotlib cannot cope with a write that fails."""
    require_picture(output.path)
    figure.savefig(picture := io.BytesIO(), format=os.path.splitext(output.path)[1][1:].lower(), dpi=150)
    output.write(picture.getvalue())
