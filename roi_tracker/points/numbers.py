"""Numbers from cells, whichever mark the table uses for decimals."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from roi_tracker.points.cells import Cells

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "?"})
LARGEST = 1e30  # beyond this a value is a logger's mark for no fix, not a position
_TIDY = str.maketrans({"−": "-", **dict.fromkeys(" \t\xa0\u202f\u2009'’°")})
_FORMS = {
    name: re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?")
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PYTHON = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}


def is_number(text: str) -> bool:
    return any(form.fullmatch(text.translate(_TIDY)) for form in _FORMS.values())


def read_numbers(cells: Cells, places: Sequence[int], decimal: str | None) -> dict[int, np.ndarray]:
    """Each column as floats, with NaN for what is missing."""
    # Where semicolons part the cells, 1.234 may well be a thousand and more.
    trusted = decimal == "point" or (decimal is None and cells.delimiter != ";")
    numbers, texts = {}, {}
    for place in places:
        column = cells.table[place]
        if trusted or pd.api.types.is_numeric_dtype(column):
            with suppress(ValueError, TypeError):
                numbers[place] = column.to_numpy(float, na_value=np.nan)
                continue
        tidy = (str(value).translate(_TIDY) for value in column.to_numpy(object, na_value=""))
        texts[place] = ["" if text.lower() in MISSING else text for text in tidy]
    marks = {place: decimal or _mark_of(column) for place, column in texts.items()}
    shown = {mark for mark in marks.values() if mark}
    if any((values > np.floor(values)).any() for values in numbers.values()):
        shown.add("point")
    for place, column in texts.items():
        mark = marks[place] or (next(iter(shown)) if len(shown) == 1 else _unshown(cells, place, column))
        numbers[place] = _converted(cells, place, column, mark)
    for place, values in numbers.items():
        if (wild := np.abs(values) > LARGEST).any():
            raise cells.fault(
                cells.table.index[wild.argmax()], place, "too large; correct it, or empty the cell"
            )
    return numbers


def _mark_of(texts: list[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for text in texts:
        if "," in text or "." in text:
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            if len(fits) == 1:
                return fits[0]
    return None


def _unshown(cells: Cells, place: int, texts: list[str]) -> str:
    for row, text in zip(cells.table.index, texts, strict=True):
        if ("," in text or ("." in text and cells.delimiter == ";")) and is_number(text):
            cause = "whose mark may be for decimals or thousands; give --decimal point or --decimal comma"
            raise cells.fault(row, place, cause)
    return "point"


def _converted(cells: Cells, place: int, texts: list[str], mark: str) -> np.ndarray:
    values, form, to_python = np.full(len(texts), np.nan), _FORMS[mark], _TO_PYTHON[mark]
    for at, text in enumerate(texts):
        try:
            if text:
                values[at] = float(text.translate(to_python) if form.fullmatch(text) else "")
        except ValueError:
            cause = f"not a number with a decimal {mark}; correct it, empty the cell, or check --decimal"
            raise cells.fault(cells.table.index[at], place, cause) from None
    return values
