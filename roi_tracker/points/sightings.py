"""From cells to sightings: who was where, and when."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from roi_tracker.errors import InputError
from roi_tracker.points.cells import Cells
from roi_tracker.points.geography import Map
from roi_tracker.points.ids import read_ids
from roi_tracker.points.numbers import read_numbers
from roi_tracker.points.settings import Reading
from roi_tracker.points.times import Times, holds_numbers, read_times
from roi_tracker.report.wording import counted

FLAT_ENOUGH = 3_000_000  # metres from the map's middle, where it stretches distances by 4%
# Two rows of one id and time are one animal if they are within this many usual moves of each other. A
# logger repeats itself now and then; repeats at most times must agree closely to be believed.
RARE_REPEAT, COMMON_REPEAT = 3, 0.25


@dataclass(frozen=True)
class Sightings:
    """In order of point, then time, so that the table's row order does not matter."""

    source: str
    time_name: str
    coord_names: list[str]
    ids: pd.Index  # (N,), in natural order
    point: np.ndarray  # (rows,) places in `ids`
    times: Times
    positions: np.ndarray  # (rows, m); metres if there is a `map`
    map: Map | None
    notes: tuple[str, ...]


def read_sightings(cells: Cells, reading: Reading) -> Sightings:
    columns, notes, everything = cells.columns, list(cells.notes), cells.table
    cells = replace(cells, table=everything[~_blank(everything[list(columns.coords[:2])]).all(axis=1)])
    numeric = holds_numbers(cells.table[columns.time])
    numbers = read_numbers(cells, [*columns.coords, *[columns.time] * numeric], reading.decimal)
    coords = [
        place for at, place in enumerate(columns.coords) if at < 2 or not np.isnan(numbers[place]).all()
    ]
    positions = np.column_stack([numbers[place] for place in coords])
    seen = ~np.isnan(positions).any(axis=1)
    if not seen.any():
        raise InputError(f"{cells.source}: no row has a position; check the table, or choose with --coords")
    cells, positions = replace(cells, table=cells.table[seen]), positions[seen]
    rows = cells.table.index
    unseen = everything.drop(rows)
    if skipped := int((~_blank(unseen).all(axis=1)).sum()):
        notes.append(f"Left out {counted(skipped, 'row')} without a position.")

    times = Times(numbers[columns.time][seen]) if numeric else read_times(cells, reading.date_order)
    if np.isnan(times.values).any():
        raise cells.fault(rows[np.isnan(times.values).argmax()], columns.time, "not a time; fill it in")
    notes += times.notes
    chart = _map_of(cells, positions) if columns.geographic else None
    if chart:
        positions = chart.to_metres(positions)
        if np.linalg.norm(positions, axis=1).max() > FLAT_ENOUGH:
            notes.append(
                "Some positions are over 3,000 km from the middle, where the map stretches distances."
            )
    if columns.id is None:
        everyone = _order(cells, everything)
        point, ids = pd.factorize(everyone, sort=True)
        ids = pd.Index(ids)
    else:
        point, ids, remarks = read_ids(cells, columns.id, times.values, positions)
        notes += remarks

    order = np.lexsort((*positions.T, times.values, point))
    names = [cells.header[place] for place in coords]
    times = replace(times, values=times.values[order])
    sightings = Sightings(
        cells.source, cells.header[columns.time], names, ids, point[order], times, positions[order], chart,
        tuple(notes),
    )  # fmt: skip
    if not reading.average_repeats:
        _check_repeats(sightings, rows.to_numpy()[order] // cells.per_row)
    return sightings


def _blank(table: pd.DataFrame) -> pd.DataFrame:
    blank, texts = (
        table.isna(),
        table.select_dtypes(exclude=["number", "datetime", "datetimetz", "timedelta"]),
    )
    blank[texts.columns] |= texts.isin([""])
    return blank


def _map_of(cells: Cells, degrees: np.ndarray) -> Map:
    for place, values, most in zip(cells.columns.coords, degrees.T, (90, 360), strict=True):
        if (wild := np.abs(values) > most).any():
            cause = f"beyond ±{most}°; check --lat and --lon, or use --coords if these are not degrees"
            raise cells.fault(cells.table.index[wild.argmax()], place, cause)
    return Map(degrees)


def _order(cells: Cells, everything: pd.DataFrame) -> np.ndarray:
    """Each row's place among the rows of its time. A row without a position keeps its place."""
    when = [place for place in (cells.columns.time, cells.columns.date) if place is not None]
    timed = everything[~_blank(everything[when[:1]]).all(axis=1) | everything.index.isin(cells.table.index)]
    moments = timed.groupby(when, sort=False, dropna=False)
    sizes = moments[when[0]].transform("size").loc[cells.table.index]
    usual = sizes.mode().iloc[0]
    if (sizes != usual).any():
        row = (sizes != usual).idxmax()
        cause = f"which has {counted(sizes[row], 'row')} where others have {usual}"
        raise cells.fault(row, when[0], f"{cause}; --id-by-order needs a row for every point at every time")
    return moments.cumcount().loc[cells.table.index].to_numpy()


def _check_repeats(sightings: Sightings, rows: np.ndarray) -> None:
    """Refuse to average rows of one id and time that look like different animals."""
    point, time, positions = sightings.point, sightings.times.values, sightings.positions
    repeat = (np.diff(point) == 0) & (np.diff(time) == 0)
    apart = np.linalg.norm(np.diff(positions, axis=0), axis=1) * repeat
    if not apart.any():
        return
    starts = np.flatnonzero(np.r_[True, ~repeat])
    means = np.add.reduceat(positions, starts) / np.diff(starts, append=len(point))[:, None]
    moves = np.linalg.norm(np.diff(means, axis=0), axis=1)[np.diff(point[starts]) == 0]
    usual = np.median(moves[moves > 0]) if moves.any() else 0
    common = 2 * len(np.unique(time[1:][apart > 0])) > len(np.unique(time))
    clashes = np.flatnonzero(apart > usual * (COMMON_REPEAT if common else RARE_REPEAT))
    if len(clashes):
        at = clashes[np.maximum(rows[clashes], rows[clashes + 1]).argmin()]
        first, second = sorted(rows[at : at + 2])
        raise InputError(
            f"{sightings.source}, rows {first} and {second}: id {str(sightings.ids[point[at]])!r} is in two "
            f"places at {sightings.time_name} {sightings.times.shown(time[at : at + 1])[0]}; if these are "
            "different animals in a fixed row order, use --id-by-order, and if one, --average-repeats"
        )
