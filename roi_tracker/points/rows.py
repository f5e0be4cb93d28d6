"""A file's rows of text: which is the header, and the cells under it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import pandas as pd

from roi_tracker.errors import InputError
from roi_tracker.points.columns import likeness
from roi_tracker.points.settings import Reading

HEADER_WITHIN = 100  # rows
Rows = Iterator[tuple[int, list[str]]]  # each with its number

_MOST_UNIT_ROWS = 6  # under the header, with empty ones; TrackMate has three


@dataclass(frozen=True)
class Origin:
    path: Path
    delimiter: str = ""
    notes: tuple[str, ...] = ()


def header_in(rows: Sequence[Sequence[str]], reading: Reading) -> tuple[tuple[int, int], int]:
    """The score and the place of the first row with the most known names; without any, of the widest."""
    scores = [(likeness(row, reading), sum(bool(cell.strip()) for cell in row)) for row in rows] or [(0, 0)]
    best = max(scores)
    return best, next(place for place, score in enumerate(scores) if score == best or score[0] == best[0] > 1)


def picked(origin: Origin, rows: Rows, header: list[str], places: list[int]) -> pd.DataFrame:
    """The cells in these places, under their rows' numbers."""
    width, pick = len(header), itemgetter(*places)
    numbers, cells, names = [], [], pick(header)
    for number, row in rows:
        if len(row) != width:
            if row and row[0].startswith("#"):
                continue
            if origin.delimiter and "".join(row[width:]).strip():
                raise InputError(
                    f"{origin.path}, row {number}: {len(row)} cells under {width} names; "
                    f"put quotes round cells that hold {origin.delimiter!r}, "
                    "such as numbers with decimal commas"
                )
            row += [""] * (width - len(row))
        if (values := pick(row)) != names:  # joined files repeat the header
            numbers.append(number)
            cells.append(values)
    return without_units(pd.DataFrame(cells, index=numbers, columns=places, dtype=object))


def without_units(table: pd.DataFrame) -> pd.DataFrame:
    """Rows under the header that hold no digit are units, or the names spelt another way."""
    top = table.iloc[: _MOST_UNIT_ROWS + 1].to_numpy(object)
    texts = ["".join(str(cell) for cell in row if not pd.isna(cell)) for row in top]
    first = next((place for place, text in enumerate(texts) if re.search(r"\d", text)), 0)
    return table.iloc[first:] if any(text.strip() for text in texts[:first]) else table
