"""Margins that R has fitted alone. R keeps them as text, with the keys of a saved fit."""

import functools
import json
from typing import Any

from maxstable_cy.data.maxima import decode_maxima, encode_maxima
from maxstable_cy.margins import ParametricMargins, encode_margins, restore_margins, with_gev

_OPENING = '{"margins":'
"""How the text begins, which tells it from that of a whole fit."""


def state(margins: ParametricMargins) -> str:
    return json.dumps({"margins": encode_margins(margins), "data": encode_maxima(margins.data)})


def holds_margins(text: Any) -> bool:
    return isinstance(text, str) and text.startswith(_OPENING)


@functools.lru_cache(4)
def restored(text: str) -> ParametricMargins:
    saved = json.loads(text)
    return with_gev(restore_margins(decode_maxima(saved["data"]), saved["margins"]), "fit_margins")
