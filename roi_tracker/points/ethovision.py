"""EthoVision's raw data: a track for each subject, under lines of facts about it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from roi_tracker.errors import InputError
from roi_tracker.points.cells import Cells
from roi_tracker.points.columns import Columns, Header, key_of
from roi_tracker.points.rows import HEADER_WITHIN, Origin, Rows, header_in, picked
from roi_tracker.points.settings import Reading


def is_ethovision(top: Sequence[Sequence[str]]) -> bool:
    return any(row and key_of(row[0]) in ("numberofheaderlines", "headerlines") for row in top[:1])


def read_ethovision(origin: Origin, sheets: Iterable[Rows], reading: Reading) -> Cells:
    """Each sheet, or each of several joined files, is one subject's track."""
    tracks = []
    for block in chain.from_iterable(map(_tracks_in, sheets)):
        score, place = header_in([row for _, row in block[:HEADER_WITHIN]], reading)
        if score[0] < 3:  # a log of hardware or of trial control
            continue
        number, names = block[place]
        facts = {key_of(row[0]): row[1].strip() for _, row in block[:place] if len(row) > 1}
        alone = replace(reading, id=None, id_by_order=True, average_repeats=False)
        columns = Header(names, alone, f"{origin.path}, row {number}").columns()
        places = [columns.time, *columns.coords]
        table = picked(origin, iter(block[place + 1 :]), names, places).set_axis(
            range(1, len(places) + 1), axis=1
        )
        tracks.append((facts, [names[place].strip() for place in places], table))
    if not tracks:
        raise InputError(f"{origin.path}: it holds no track; export the raw data, with X center and Y center")
    ids = _subjects([facts for facts, _, _ in tracks], reading, origin.path)
    for number, (_, _, table) in enumerate(tracks):
        table[0], table.index = ids[number], table.index * len(tracks) + number
    header = ["subject", *tracks[0][1]]
    columns = Columns(1, 0, tuple(range(2, len(header))), False, None)
    table = pd.concat([table for _, _, table in tracks])
    notes = (*origin.notes, f"Read as EthoVision's tracks, of which there are {len(tracks)}.")
    return Cells(str(origin.path), header, columns, table, origin.delimiter, notes, len(tracks))


def _tracks_in(rows: Rows) -> Iterator[list[tuple[int, list[str]]]]:
    block: list[tuple[int, list[str]]] = []
    for number, row in rows:
        if block and row and "header" in row[0].lower() and is_ethovision([row]):
            yield block
            block = []
        block.append((number, row))
    yield block


def _subjects(facts: list[dict[str, str]], reading: Reading, path: Path) -> list[str]:
    """Each track's name: the fact that --id names, or else those of trial, arena and subject that differ."""
    if reading.id:
        if not all(each.get(key_of(reading.id)) for each in facts):
            raise InputError(f"{path}: not every track has a line {reading.id!r}; leave out --id")
        return [each[key_of(reading.id)] for each in facts]
    keys = [
        key for key in ("trialname", "arenaname", "subjectname") if len({each.get(key) for each in facts}) > 1
    ]
    names = [
        ", ".join(" ".join(each.get(key, "").split()) for key in keys or ["subjectname"]) for each in facts
    ]
    return (
        names
        if all(names) and len(set(names)) == len(names)
        else [f"Track {n + 1}" for n in range(len(names))]
    )
