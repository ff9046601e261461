"""The one entry that the R package calls. It never imports rpy2, which reticulate cannot abide."""

import warnings
from collections.abc import Callable
from typing import Any

from ..io.r.values import Node, pack, unpack
from ._requests import REQUESTS
from ._wording import reworded


class _Failed(Exception):
    """The user's R function has failed. R holds the condition, and raises it again."""


def answer(request: str, arguments: Node, function: Callable[[Node], Any] | None) -> Node:
    """Serve a request. The reply has `warnings`, and either `value` or `error`.

    `function` is the user's callback or statistic, which returns None where it fails.
    """

    def ask(value: Any) -> Any:
        assert function is not None
        if (said := function(pack(value))) is None:
            raise _Failed
        return unpack(said)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        try:
            given = dict(unpack(arguments)) | ({} if function is None else {"ask": ask})
            reply: dict[str, Any] = {"value": REQUESTS[request](**given)}
        except Exception as error:
            reply = {"error": _condition(error)}
    unique = {str(found.message): _condition(found.message) for found in caught}
    return pack(reply | {"warnings": list(unique.values())})


def _condition(found: Any) -> dict[str, str]:
    return {"message": reworded(str(found)), "python_class": type(found).__name__}
