"""The optional packages, and what to say if one is missing."""

from hmc._errors import UsageError


def require_matplotlib() -> None:
    """Raise unless plots can be drawn."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise UsageError("plots need matplotlib: pip install matplotlib, or hmc's extra 'plot'") from None


def require_pineappl() -> None:
    """Raise unless theory grids can be read."""
    try:
        import pineappl  # noqa: F401
    except ImportError:
        raise UsageError("theory grids need PineAPPL: pip install pineappl, or hmc's extra 'pineappl'") from None
