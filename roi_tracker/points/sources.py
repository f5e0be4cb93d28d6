"""The cells of the columns that matter, from a text file, a workbook or a DataFrame."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

from roi_tracker.errors import InputError
from roi_tracker.points.columns import Columns, find_columns, likeness
from roi_tracker.points.settings import MAX_BYTES, MAX_ROWS, Reading
from roi_tracker.video import VIDEO_SUFFIXES

HEADER_WITHIN = 100  # rows
DELIMITERS = ",;\t| "
_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Cells:
    source: str  # the name that messages use
    header: list[str]
    columns: Columns
    table: pd.DataFrame  # its columns are places in the header, and its index is row numbers
    delimiter: str = ""
    notes: tuple[str, ...] = ()

    def fault(self, row: int, place: int, cause: str) -> InputError:
        value = str(self.table.at[row, place]).strip()[:40]
        return InputError(f"{self.source}, row {row}: {self.header[place]} is {value!r}, {cause}")


def from_frame(frame: pd.DataFrame, reading: Reading) -> Cells:
    """Rows are numbered from 0, by position. Named index levels count as columns."""
    _check_size("DataFrame", len(frame), MAX_ROWS, "rows")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    header = [str(name).strip() for name in frame.columns]
    columns = find_columns(header, reading, "DataFrame")
    return Cells("DataFrame", header, columns, frame.iloc[:, columns.used].set_axis(columns.used, axis=1))


def from_file(path: Path, reading: Reading) -> Cells:
    try:
        _check_size(path, path.stat().st_size, MAX_BYTES, "bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a CSV, TSV or .xlsx file") from error
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain .xlsx or CSV")
    return (_from_workbook if data.startswith(b"PK\x03\x04") else _from_text)(path, data, reading)


def _from_text(path: Path, data: bytes, reading: Reading) -> Cells:
    encoding, notes = _encoding(path, data, reading)

    def lines() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")

    def split(text: Iterable[str], delimiter: str) -> Any:
        return csv.reader(text, delimiter=delimiter, skipinitialspace=True)

    _check_size(path, max(data.count(b"\n"), data.count(b"\r")) - 1, MAX_ROWS, "rows")
    top = [line[:50_000] for line in islice(lines(), HEADER_WITHIN)]
    guesses = {each: _header_in([next(split([line], each)) for line in top], reading) for each in DELIMITERS}
    delimiter = max(DELIMITERS[:-1], key=lambda each: guesses[each][0])
    if guesses[delimiter][0] < (2, 0) and guesses[" "][0] >= (3, 0):  # spaces also part a title's words
        delimiter = " "
    skipped = guesses[delimiter][1]
    reader = split(islice(lines(), skipped, None), delimiter)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        start = skipped + 1
        try:
            for row in reader:
                if reader.line_num + skipped > start and any(cell.count(delimiter) > 4 for cell in row):
                    raise csv.Error("it swallows the rows below")
                yield start, row
                start = skipped + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{path}, row {start}: a cell does not end ({error}); close its quote") from None

    return _collect(path, numbered(), reading, delimiter, notes)


def _encoding(path: Path, data: bytes, reading: Reading) -> tuple[str, tuple[str, ...]]:
    choices = [name for mark, name in _MARKS if data.startswith(mark)][:1] or ["utf-8-sig", "cp1252"]
    if len(choices) > 1 and data[:200].count(0) > len(data[:200]) // 3:
        choices = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in [reading.encoding] if reading.encoding else choices:
        try:
            if "\0" in data.decode(encoding):
                break
        except UnicodeError:
            continue
        guessed = encoding == "cp1252" and not reading.encoding
        return encoding, ("Read as Windows-1252; if ids look wrong, give --encoding.",) if guessed else ()
    if path.suffix.lower() in VIDEO_SUFFIXES:
        raise InputError(f"{path}: a video, not a table; track it with roi-track, then give its tracks.csv")
    raise InputError(
        f"{path}: not text in a known encoding; give a CSV, TSV or .xlsx file, or use --encoding"
    )


def _from_workbook(path: Path, data: bytes, reading: Reading) -> Cells:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # some programs state a wrong size
        return ([_cell_text(cell) for cell in row] for row in sheet.iter_rows())

    try:
        unzipped = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        _check_size(path, unzipped, MAX_BYTES, "bytes unzipped")
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and extensions
            closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
        ):
            tops = {
                sheet.title: _header_in(list(islice(rows(sheet), HEADER_WITHIN)), reading)
                for sheet in book.worksheets
            }
            best = max(score[0] for score, _ in tops.values())
            names = [name for name, (score, _) in tops.items() if score[0] >= min(best, 4)]
            if reading.sheet:
                names = [name for name in tops if name.casefold() == reading.sheet.casefold()]
            if len(names) != 1:
                cause = (
                    f"no sheet is called {reading.sheet!r}" if reading.sheet else "several sheets might do"
                )
                raise InputError(f"{path}: {cause}; give --sheet one of: {', '.join(names or tops)}")
            numbered = islice(enumerate(rows(book[names[0]]), 1), tops[names[0]][1], None)
            return _collect(path, numbered, reading)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: damaged, or not an .xlsx workbook; save it again as .xlsx or CSV"
        ) from error


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # the id 007, as the sheet shows it
    return "" if cell.value is None else str(cell.value)


def _header_in(rows: Sequence[Sequence[str]], reading: Reading) -> tuple[tuple[int, int], int]:
    """The score and the place of the first row with the most known names; without any, of the widest."""
    scores = [(likeness(row, reading), sum(bool(cell.strip()) for cell in row)) for row in rows] or [(0, 0)]
    best = max(scores)
    return best, next(place for place, score in enumerate(scores) if score == best or score[0] == best[0] > 1)


def _collect(
    path: Path,
    rows: Iterator[tuple[int, list[str]]],
    reading: Reading,
    delimiter: str = "",
    notes: tuple[str, ...] = (),
) -> Cells:
    number, header = next(rows, (1, []))
    if not "".join(header).strip():
        raise InputError(f"{path}: it is empty; give a table with a time, an id and coordinates")
    columns = find_columns(header, reading, f"{path}, row {number}")
    width, pick = len(header), itemgetter(*columns.used)
    numbers, picked, names = [], [], pick(header)
    for number, row in rows:
        if len(row) != width:
            if row and row[0].startswith("#"):
                continue
            if delimiter and "".join(row[width:]).strip():
                raise InputError(
                    f"{path}, row {number}: {len(row)} cells under {width} names; "
                    f"put quotes round cells that hold {delimiter!r}, such as numbers with decimal commas"
                )
            row += [""] * (width - len(row))
        if (values := pick(row)) != names:  # joined files repeat the header
            numbers.append(number)
            picked.append(values)
    table = pd.DataFrame(picked, index=numbers, columns=columns.used, dtype=object)
    return Cells(str(path), [name.strip() for name in header], columns, table, delimiter, notes)


def _check_size(source: Path | str, size: int, most: int, unit: str) -> None:
    if size > most:
        raise InputError(
            f"{source}: {size:,} {unit} is over the limit of {most:,}; thin the table or split it"
        )
