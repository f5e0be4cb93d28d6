"""From tables with several animals or body parts in a row, to one sighting a row."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from roi_tracker.errors import InputError
from roi_tracker.points.cells import Cells, check_size
from roi_tracker.points.columns import Columns
from roi_tracker.points.numbers import read_numbers
from roi_tracker.points.settings import MAX_ROWS, Reading
from roi_tracker.points.times import holds_numbers
from roi_tracker.report.wording import counted

LIKELY = 0.6  # DeepLabCut's own cut-off
SLEAP_LIKELY = 0.2  # its scores are peak heights, and this is its own threshold
_NO_TRACK = ("", "none", "nan", "-1")


@dataclass(frozen=True)
class Part:
    """Places in the header. With a `size`, `coords` are a box's corner."""

    name: str
    coords: tuple[int, ...]
    score: int | None = None
    least_score: float = LIKELY
    size: tuple[int, ...] = ()


@dataclass(frozen=True)
class Animal:
    """`id` is its name, or the place of the column that names it; None if the row order does."""

    id: str | int | None
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Plan:
    """What each row holds. Without a time column, the rows are the steps."""

    description: str
    time: int | None
    animals: tuple[Animal, ...]
    date: int | None = None

    @property
    def measured(self) -> list[int]:
        parts = [part for animal in self.animals for part in animal.parts]
        places = {place for part in parts for place in (*part.coords, *part.size, part.score)}
        return sorted(place for place in places if place is not None)

    @property
    def used(self) -> list[int]:
        others = [self.time, self.date, *(animal.id for animal in self.animals)]
        return sorted({*self.measured, *(place for place in others if isinstance(place, int))})


def with_chosen_parts(plan: Plan, reading: Reading, where: str) -> Plan:
    if reading.body_parts is None:
        return plan
    names = {part.name.casefold(): part.name for animal in plan.animals for part in animal.parts}
    wanted = [name.strip().casefold() for name in reading.body_parts]
    if unknown := [name for name in wanted if name not in names]:
        known = ", ".join(filter(None, names.values()))
        advice = f"give --body-parts some of: {known}" if known else "leave out --body-parts"
        raise InputError(f"{where}: there is no body part {unknown[0]!r}; {advice}")
    animals = [
        replace(animal, parts=tuple(part for part in animal.parts if part.name.casefold() in wanted))
        for animal in plan.animals
    ]
    return replace(plan, animals=tuple(animal for animal in animals if animal.parts))


def one_sighting_a_row(wide: Cells, plan: Plan, reading: Reading) -> Cells:
    """Each animal is at the mean of its likely body parts."""
    rows, count = wide.table.index.to_numpy(), len(plan.animals)
    check_size(wide.source, len(rows) * count, MAX_ROWS, "positions")
    timed = [plan.time] if plan.time is not None and holds_numbers(wide.table[plan.time]) else []
    numbers = read_numbers(wide, plan.measured + timed, reading.decimal)
    if plan.time is None:
        times = np.arange(len(rows))
    else:
        times = numbers[plan.time] if timed else wide.table[plan.time].array
    axes = min(len(part.coords) for animal in plan.animals for part in animal.parts)
    tables, unseen, unlikely, untracked = [], [], 0, 0
    for number, animal in enumerate(plan.animals):
        positions, dropped = _centres(animal, numbers, axes, reading.min_likelihood)
        table = pd.DataFrame(positions, rows * count + number, columns=range(3, 3 + axes))
        table[0], table[2] = times, "" if plan.date is None else wide.table[plan.date].array
        table[1] = wide.table[animal.id].array if isinstance(animal.id, int) else animal.id
        if isinstance(animal.id, int):
            nobody = table[1].isna() | table[1].astype(str).str.strip().str.lower().isin(_NO_TRACK)
            untracked += int((nobody & table[3].notna()).sum())
            table = table[~nobody]
        tables.append(table[table[3].notna()] if count > 1 else table)
        unlikely += dropped
        if isinstance(animal.id, str) and tables[-1].empty:
            unseen.append(animal.id)

    table = pd.concat(tables).sort_index()
    if table[3].isna().all() and (untracked or unlikely):
        raise InputError(
            f"{wide.source}: no position belongs to a track; link the detections in the tracker first"
            if untracked
            else f"{wide.source}: every position is unlikely; lower --min-likelihood"
        )
    notes = [f"Read as {plan.description}."]
    if plan.time is None:
        notes.append("There is no time column, so each row is one step; name one with --time.")
    if (most := max(len(animal.parts) for animal in plan.animals)) > 1:
        notes.append(f"Each position is the mean of up to {most} body parts; choose with --body-parts.")
    if unlikely:
        notes.append(f"Left out {counted(unlikely, 'unlikely point')}; see --min-likelihood.")
    if unseen:
        notes.append(f"Left out {counted(len(unseen), 'animal')} with no position, such as {unseen[0]!r}.")
    if untracked:
        notes.append(f"Left out {counted(untracked, 'position')} without a track.")
    header = ["frame" if plan.time is None else wide.header[plan.time], "id", "date", *"xyz"[:axes]]
    point, date = None if plan.animals[0].id is None else 1, None if plan.date is None else 2
    columns = Columns(0, point, tuple(range(3, 3 + axes)), False, date)
    return Cells(
        wide.source, header, columns, table[columns.used], notes=(*wide.notes, *notes), per_row=count
    )


def _centres(
    animal: Animal, numbers: dict[int, np.ndarray], axes: int, least: float | None
) -> tuple[np.ndarray, int]:
    """(rows, axes) with NaN where no part counts, and how many points were unlikely."""
    total, counts, unlikely = np.zeros(1), np.zeros(1), 0
    for part in animal.parts:
        places = np.column_stack([numbers[place] for place in part.coords[:axes]])
        if part.size:
            places = places + np.column_stack([numbers[place] for place in part.size]) / 2
        counted_in = ~np.isnan(places).any(axis=1)
        if part.score is not None:
            doubted = counted_in & (numbers[part.score] < (part.least_score if least is None else least))
            unlikely += int(doubted.sum())
            counted_in &= ~doubted
        total, counts = total + np.where(counted_in[:, None], places, 0), counts + counted_in
    return total / np.where(counts, counts, np.nan)[:, None], unlikely
