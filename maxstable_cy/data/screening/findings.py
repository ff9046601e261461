"""A finding, and how several are shown."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from ..._base.notices import warn
from ..._base.tables import WholeTable
from ..names import listed

_MAX_NOTES = 8
"""A summary spells out so many findings, and counts the rest."""


class ScreeningWarning(UserWarning):
    """Something in the data looks wrong."""


class Finding(NamedTuple):
    """One thing that looks wrong. `site` or `block` is None if it concerns them all."""

    kind: str
    site: Hashable
    block: Hashable
    message: str


class _Findings(WholeTable):
    """Prints as paragraphs, since a message names its site and block and is too long for a cell."""

    def __repr__(self) -> str:
        if list(self.columns) != list(Finding._fields):
            return super().__repr__()
        texts = (f"{kind}: {message}." for kind, _, _, message in self.itertuples(index=False))
        return "\n".join(map(paragraph, texts)) or "Nothing was found."


def paragraph(text: str) -> str:
    """One finding, wrapped for a terminal."""
    return textwrap.fill(text, 100, subsequent_indent="    ", break_on_hyphens=False)


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """The findings as users get them, a row each."""
    return _Findings(list(findings), columns=list(Finding._fields), dtype=object)


def warn_of_findings(findings: Sequence[Finding]) -> None:
    """Give one warning: the first finding in full, and the kinds and sites of the others."""
    if not findings:
        return
    sites: dict[str, dict[Hashable, None]] = {}
    for kind, site, _, _ in findings[1:]:
        sites.setdefault(kind, {}).update({} if site is None else {site: None})
    others = "; ".join(f"{kind} at {listed(at)}" if at else kind for kind, at in sites.items())
    more = f". Also found: {others}. See ms.screen(data)" if others else ""
    warn(findings[0].message + more, ScreeningWarning)


def finding_notes(findings: Sequence[Finding]) -> list[str]:
    """Sentences for a summary. If they are too many, each kind has its turn."""
    seen: Counter[str] = Counter()
    turns = []
    for finding in findings:
        seen[finding.kind] += 1
        turns.append(seen[finding.kind])
    shown = sorted(sorted(range(len(findings)), key=turns.__getitem__)[:_MAX_NOTES])
    notes = [f"Screening: {findings[k].message}." for k in shown]
    if rest := len(findings) - len(shown):
        notes.append(f"Screening found {rest} more. See ms.screen(data).")
    return notes
