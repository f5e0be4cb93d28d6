"""The rows of the tables of measures that a report leads with."""

from typing import Any

import numpy as np

from roi_tracker.measures.tables import Measures, Table

_MOST_ZONE_ROWS = 300
_FEW_ZONE_ROWS = 12  # up to so many, zones that were never entered are listed too


def region_rows(measures: Measures) -> list[dict[str, Any]]:
    """For the whole clip. A number that is unknown is None."""
    return _rows(measures.totals(binned=False))


def zone_rows(measures: Measures) -> tuple[list[dict[str, Any]], int]:
    """For the whole clip, and how many rows are left out."""
    table = measures.zones(binned=False)
    count = len(table["zone"])
    shown = np.flatnonzero((table["entries"] > 0) | (count <= _FEW_ZONE_ROWS))[:_MOST_ZONE_ROWS]
    return _rows({name: column[shown] for name, column in table.items()}), count - len(shown)


def _rows(table: Table) -> list[dict[str, Any]]:
    columns = (
        column if column.dtype == object else np.where(np.isnan(column), np.array(None), column)
        for column in table.values()
    )
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
