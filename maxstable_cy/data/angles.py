"""Longitudes and latitudes written in degrees, minutes and seconds."""

import re

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_PART})
    (?:\s*[°º˚d:\s-]\s*(?:(?P<minutes>{_PART})
        (?:\s*['\u2032\u2019\u00b4m:\s-]\s*(?:(?P<seconds>{_PART})\s*(?:["\u2033\u201d]|''|s)?)?)?
    )?)?\s*(?P<after>[NSEW])?""",
    re.VERBOSE,
)


def degrees(text: str, hemispheres: str) -> float | None:
    """The decimal degrees of text such as -0:30:00, 56°30'N or 8.25 W; None if it is no angle.

    `hemispheres` is "NS" or "EW": the letters that this axis allows, the positive one first.
    """
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    found = _ANGLE.fullmatch(text)
    if found is None or text.endswith("-"):  # which may be a sign, and not a separator
        return None
    letter = (found["before"] or "") + (found["after"] or "")
    written = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    in_range = all(part <= 60 for part in parts[1:]) and all(p.isdigit() for p in written[:-1])
    if not in_range or letter not in ("", *hemispheres) or (letter and found["sign"] == "-"):
        return None
    size = sum(part / 60**k for k, part in enumerate(parts))
    return -size if found["sign"] == "-" or letter == hemispheres[1] else size
