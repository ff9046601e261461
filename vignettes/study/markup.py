"""Markdown for the study's page."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd


class Finding(NamedTuple):
    """A claim, what was measured, and whether that bears it out."""

    claim: str
    measured: str
    holds: bool


class Section(NamedTuple):
    blocks: list[str]
    findings: list[Finding]


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def table(columns: Mapping[str, Iterable[Any]]) -> str:
    rows = [columns, ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def numbers(values: Iterable[float], form: str = ".3f") -> list[str]:
    return [format(value, form) for value in values]


def with_error(rows: pd.DataFrame, name: str, form: str = ".3f") -> list[str]:
    """A statistic, and its Monte Carlo standard error in brackets."""
    pairs = zip(rows[name], rows[f"{name}_se"], strict=True)
    return [f"{value:{form}} ({error:{form.lstrip('+')}})" for value, error in pairs]


def span(values: Iterable[float], form: str = ".0f") -> str:
    """The least and the greatest, or the one value."""
    values = sorted(values)
    return " to ".join(dict.fromkeys(numbers((values[0], values[-1]), form)))


def verdicts(findings: Iterable[Finding], heading: str, words: tuple[str, str]) -> str:
    claims, measured, holds = zip(*findings, strict=True)
    said = [words[0] if one else f"**{words[1]}**" for one in holds]
    return table({heading: claims, "Measured": measured, "Verdict": said})
