"""What a column's heading suggests. `roles` decides whether its contents agree."""

import re
from collections.abc import Callable
from typing import Any

AXES = ("lon", "lat", "west", "south", "x", "y")  # the meanings that give a position

NEGATED = "negated minima"
"""In brackets after the heading of the times, this marks a file of negated minima."""

_PLACE = r"(site|station|stn|sta|gauge|gage|location|pegel|estacion)s?"
_LABEL = r"(id|name|nm|code|no|nr|num|number|ref|identifier)"
_BEFORE = r"(site|station|dec|decimal)?"
_DEGREES = r"(decimal)?(deg|degrees|dd)?(va|wgs84)?"

# Headings, as `heading` reduces them, and what they mean in a table of sites.
_MEANINGS = {
    "site": rf"(?!stas?$){_PLACE}{_LABEL}?|climateid|id|name|code",
    "lon": rf"{_BEFORE}(lon|long|lng|longitude){_DEGREES}(e|east|x)?|geo(graphische)?l(ae|ä)nge",
    "west": r"(lon|long|lng|longitude)(deg|degrees)?(w|west)",
    "lat": rf"{_BEFORE}(lat|latitude){_DEGREES}(n|north|y)?|geo(graphische)?breite",
    "south": r"(lat|latitude)(deg|degrees)?(s(?<!lats)|south)",
    "x": r"(utm|coord)?(x|east|easting)(coord)?(km|m)?",
    "y": r"(utm|coord)?(y|north|northing)(coord)?(km|m)?",
    "z": r"z(km|m)?",
    "altitude": r"(alt|altitude|elev|elevation|height)(m|ft|masl)?|hght|stationshoehe",
    "unnamed": r"(v|x|s|var|coordsx)?\d+",
}
# What part of a row's label a column holds.
_TIMES = {
    "year": r"(water|hydro|hydrological)?(year|yr)s?|wy|yy|yyyy|jahr|jaar|ann[eé]e|a[nñ]n?o",
    "month": r"month|mon|mo|mm|monat|mois",
    "day": r"day|dy|dd|tag|jour",
    "time": r"dates?|time|datetime|timestamp|datum|fecha|yyyymmdd|block|season|period",
    "row": r"|unnamed0|index|rownames?",
}
_QUALIFIER = re.compile(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]\s*$")
_FLAG = re.compile(
    r"(qn?|qc|qa)_.*|.*[ _](cd|attributes|symbol)|.*(flags?|quality|qualifier)|qn|qc|souid|obs.time"
)


def heading(column: Any) -> str:
    """A column's name in lower case, without spaces or punctuation."""
    return "".join(filter(str.isalnum, str(column).casefold()))


def _classifier(forms: dict[str, str]) -> Callable[[Any], str | None]:
    """A function that gives the key of the first form that a column's heading fits."""
    pattern = re.compile("|".join(f"(?P<{key}>{form})" for key, form in forms.items()))
    return lambda column: (found := pattern.fullmatch(heading(column))) and found.lastgroup


meaning = _classifier(_MEANINGS)  # what a column of a table of sites holds
_time_meaning = _classifier(_TIMES)


def time_meaning(column: Any) -> str | None:
    """What part of a row's label a column holds. A remark, as in "Time (UTC)", is passed over."""
    return _time_meaning(column) or _time_meaning(_QUALIFIER.sub("", str(column)))


def is_time(name: Any) -> bool:
    """Whether a column or an index of this name holds times."""
    return time_meaning(name) not in (None, "row")


def is_clock(name: Any) -> bool:
    """Whether a column of this name tells apart the rows of one day."""
    return bool(
        re.fullmatch(r"hours?|hh|hr|uur|stunde|heure|minutes?|tzcd|timezone", heading(name))
    )


def is_flag(name: Any) -> bool:
    """Whether a column of this name says how another was measured."""
    return bool(_FLAG.fullmatch(str(name).casefold()))


def is_remark(name: Any) -> bool:
    """Whether a column of this name holds free text."""
    return bool(re.fullmatch(r"(remark|note|comment)s?", heading(name)))


def quoted(names: Any) -> str:
    """All these headings, for a message."""
    return ", ".join(f"'{name}'" for name in names)
