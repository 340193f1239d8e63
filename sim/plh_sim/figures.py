"""What all plots share."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from plh.errors import PlhError
from plh.files import check_writable
from plh.text import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def new_figure(width: float = 8.0, height: float = 5.0) -> "Figure":
    """A figure that needs no display."""
    from matplotlib.figure import Figure  # slow to import, and most commands draw nothing

    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def plain_label(text: str, most: int = 48) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    text = one_line(text)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def check_plot_path(path: Path) -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise PlhError(f"cannot tell the kind of plot from {path}; end it in .png, .svg or .pdf")
    check_writable(path)


def render(figure: "Figure", path: Path) -> bytes:
    """The figure in the format that the path's ending names."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(image, format=path.suffix[1:].lower())
    return image.getvalue()
