"""Times from cells: plain numbers, times of day, or dates."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from roi_tracker.points.numbers import is_number
from roi_tracker.points.sources import Cells

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?) *(?:([ap])\.?m\.?)?", re.IGNORECASE)
_YEAR_LAST = r"^(\d\d?)[./-] ?(\d\d?)[./-] ?(\d{4}|\d\d)\b,?"
_UNREADABLE = "not a time; write a number or a date as 2024-01-31 14:05:00, or choose a column with --time"
DAY = 86400


@dataclass(frozen=True)
class Times:
    values: np.ndarray  # the table's own numbers, or seconds
    in_seconds: bool = False
    start: pd.Timestamp | None = None  # for dates, the moment that `values` count from

    def shown(self, values: np.ndarray) -> pd.Index:
        """Values as the table had them: dates, whole numbers or fractions."""
        if self.start is not None:
            return self.start + pd.to_timedelta(np.rint(values * 1e6), unit="us")
        rounded = np.round(values, 9)
        whole = (rounded % 1 == 0).all() and np.abs(rounded).max() < 2**63
        return pd.Index(rounded.astype(np.int64) if whole else rounded)


def holds_numbers(column: pd.Series) -> bool:
    """Whether most of the first cells are numbers."""
    first = [text for value in column.iloc[:200].dropna() if (text := str(value).strip())]
    return 2 * sum(map(is_number, first)) > len(first)


def read_times(cells: Cells, date_order: str | None) -> Times:
    """The time column, when it does not hold plain numbers."""
    place, date = cells.columns.time, cells.columns.date
    column = cells.table[place]
    if pd.api.types.is_timedelta64_dtype(column):
        return Times(column.dt.total_seconds().to_numpy(), True)
    if pd.api.types.is_datetime64_any_dtype(column):
        return Times((column - column.min()).dt.total_seconds().to_numpy(), True, column.min())
    if not _CLOCK.fullmatch(str(column.iloc[0]).strip()):
        seconds, start = _dates(cells, place, date_order)
        return Times(seconds, True, start)
    seconds = _clock_times(cells, place, date is not None)
    if date is not None:
        days, start = _dates(cells, date, date_order)
        return Times(days + seconds, True, start)
    ordered = np.sort(seconds)
    if ordered[-1] < DAY and np.diff(ordered).max(initial=0) > DAY / 2:
        cause = "and the times seem to pass midnight; add a date column, or choose another with --time"
        raise cells.fault(column.index[seconds.argmin()], place, cause)
    return Times(seconds, True)


def _distinct(column: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Codes, and each distinct text under the number of its first row: most times occur once for each id."""
    codes, texts = pd.factorize(column, use_na_sentinel=False)
    rows = column.index[np.unique(codes, return_index=True)[1]]
    return codes, pd.Series([" ".join(str(text).split()).lstrip("'") for text in texts], rows)


def _clock_times(cells: Cells, place: int, dated: bool) -> np.ndarray:
    codes, texts = _distinct(cells.table[place])
    seconds = []
    for row, text in texts.items():
        if not (match := _CLOCK.fullmatch(text)):
            raise cells.fault(row, place, _UNREADABLE)
        parts = [float(part.replace(",", ".")) for part in match.groups()[:3] if part]
        if len(parts) == 2:  # 12:30 is a time of day, but 12:30.5 is a stopwatch's
            parts = [*parts, 0] if dated or match[3].isdigit() else [0, *parts]
        if match[4]:
            parts[0] = parts[0] % 12 + 12 * (match[4].lower() == "p")
        seconds.append(3600 * parts[0] + 60 * parts[1] + parts[2])
    return np.array(seconds)[codes]


def _dates(cells: Cells, place: int, order: str | None) -> tuple[np.ndarray, pd.Timestamp]:
    codes, texts = _distinct(cells.table[place])
    parts = texts.str.extract(_YEAR_LAST).dropna().astype(int)
    if len(parts):
        if order is None and (parts[0] > 12).any() == (parts[1] > 12).any() and (parts[0] != parts[1]).any():
            cause = "whose day and month could be either way round; give --date-order dmy or --date-order mdy"
            raise cells.fault((parts[0] != parts[1]).idxmax(), place, cause)
        day, month = (1, 2) if order == "dmy" or (order is None and (parts[0] > 12).any()) else (2, 1)

        def iso(match: re.Match[str]) -> str:
            year = match[3] if len(match[3]) == 4 else ("20" if match[3] < "69" else "19") + match[3]
            return f"{year}-{match[month]:0>2}-{match[day]:0>2}"

        texts = texts.str.replace(_YEAR_LAST, iso, regex=True)
    moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    # Month names and AM/PM. The lenient parser fills in what is missing, so it only gets what has a year.
    others = moments.isna() & texts.str.contains(r"\d{4}|\d[ -][A-Za-z]{3}[ -]\d\d")
    others &= ~texts.str.contains(r"^\d{4}-(?:1[3-9]|[2-9]\d)|^\d+$")
    if others.any():
        with warnings.catch_warnings(action="ignore"):
            lenient = pd.to_datetime(texts[others], format="mixed", utc=True, errors="coerce")
        moments = pd.concat([moments[~others].dt.as_unit("us"), lenient.dt.as_unit("us")]).loc[texts.index]
    if moments.isna().any():
        raise cells.fault(moments.isna().idxmax(), place, _UNREADABLE)
    start = moments.min()
    zoned = texts.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$").any()
    return (moments - start).dt.total_seconds().to_numpy()[codes], start if zoned else start.tz_localize(None)
