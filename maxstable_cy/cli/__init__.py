"""The `maxstable` command: a thin shell over the library."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .arguments import parse
from .commands import COMMANDS
from .output import check_outputs, printing_last
from .wording import reworded


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 2 for bad input, or 130 for Ctrl-C."""
    try:
        options = parse(arguments)
    except ValueError as error:
        _say("error", str(error))
        return 2
    said = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        """Print a warning at once, since a long fit may follow it, and only once."""
        if str(message) not in said:
            said.add(str(message))
            _say("warning", reworded(str(message), options))

    try:
        with warnings.catch_warnings(), printing_last():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # those are for programmers
            warnings.showwarning = show
            check_outputs(options)
            COMMANDS[options.command](options)
    except (ValueError, ImportError) as error:
        _say("error", reworded(str(error), options))
        return 2
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 2
    except KeyboardInterrupt as stop:
        _say("interrupted", str(stop) or "nothing was done")
        return 130
    return 0


def _say(kind: str, text: str) -> None:
    print(f"maxstable: {kind}: {' '.join(text.split())}", file=sys.stderr)
