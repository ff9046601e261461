"""What all plots share. matplotlib is imported only when something is drawn."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot
    except ImportError:
        raise ImportError("plots need matplotlib: install 'maxstable_cy[plot]'") from None
    return matplotlib.pyplot


def axes(ax: "Axes | None") -> "Axes":
    """Return the caller's axes, or those of a new figure."""
    if ax is None:
        return pyplot().subplots(layout="constrained")[1]
    if not isinstance(ax, pyplot().Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def literal(name: Any) -> str:
    """Return a user's label as text that matplotlib will not read as mathematics."""
    return str(name).replace("$", r"\$")
