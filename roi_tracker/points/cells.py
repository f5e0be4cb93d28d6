"""The cells of the columns that matter, with one sighting in each row."""

from dataclasses import dataclass

import pandas as pd

from roi_tracker.errors import InputError
from roi_tracker.points.columns import Columns


@dataclass(frozen=True)
class Cells:
    source: str  # the name that messages use
    header: list[str]
    columns: Columns
    table: pd.DataFrame  # its columns are places in the header; `row_of` reads its index
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    per_row: int = 1  # sightings that share a row number in the source

    def row_of(self, index: int) -> int:
        return index // self.per_row

    def fault(self, index: int, place: int, cause: str) -> InputError:
        value = str(self.table.at[index, place]).strip()[:40]
        return InputError(
            f"{self.source}, row {self.row_of(index)}: {self.header[place]} is {value!r}, {cause}"
        )


def check_size(source: object, size: int, most: int, unit: str) -> None:
    if size > most:
        raise InputError(
            f"{source}: {size:,} {unit} is over the limit of {most:,}; thin the table or split it"
        )
