"""Changing a result's list of corrections. The tracker's masks are never touched."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

from roi_tracker.errors import UsageError
from roi_tracker.results.clearing import Clearing, exports_in, with_checksums
from roi_tracker.results.correction_file import Given, corrections_text, wrong_row
from roi_tracker.results.corrections import Correction
from roi_tracker.results.files import CORRECTIONS
from roi_tracker.results.record import Record, corrections_of, read_record, write_record
from roi_tracker.results.staging import Staging, writing_to
from roi_tracker.results.store import Store
from roi_tracker.results.summary import overall_confidence, region_summaries

Entries = list[Record]  # corrections as run.json lists them


def with_rows(record: Record, rows: Sequence[Given], store: Store) -> Entries:
    """The record's corrections, and these after them."""
    _check(record, rows, store)
    return [*record.get("corrections", []), *(asdict(row.correction) for row in rows)]


def with_file(record: Record, rows: Sequence[Given], store: Store, path: Path, folder: Path) -> Entries:
    """Likewise, but a file takes the place of what it gave before, so that no row applies twice.

    One that begins with the result's whole list goes on from it, and the result's own file is the whole list.
    """
    _check(record, rows, store)
    source, present = os.path.realpath(path), record.get("corrections", [])
    entries = [asdict(row.correction) | {"file": source} for row in rows]
    listed, given = corrections_of(record), [row.correction for row in rows]
    if source == os.path.realpath(folder / CORRECTIONS):
        return present if given == listed else entries
    if earlier := [at for at, entry in enumerate(present) if entry.get("file") == source]:
        if given[: len(earlier)] == [listed[at] for at in earlier]:
            return [*present, *entries[len(earlier) :]]
        later = (entry for entry in present[earlier[0] :] if entry.get("file") != source)
        if given[: len(listed)] != listed:
            return [*present[: earlier[0]], *entries, *later]
    if given[: len(listed)] == listed:
        return entries
    return [*present, *entries]


def without_last(record: Record, count: int) -> Entries:
    present = record.get("corrections", [])
    if count > len(present):
        raise UsageError(f"there is no undoing {count} corrections: the result has {len(present)}")
    return list(present[: len(present) - count])


def _check(record: Record, rows: Sequence[Given], store: Store) -> None:
    frames, arenas = store.corrected(()).table()[0], record.get("region_arenas")
    for each, place in rows:
        for region in (each.region, each.other):
            if region is not None and not 1 <= region < record["k"]:
                raise wrong_row(place, f"there is no region {region}; give one from 1 to {record['k'] - 1}")
        for frame in (each.first_frame, each.last_frame):
            if frame is not None and not frames[0] <= frame <= frames[-1]:
                raise wrong_row(
                    place,
                    f"frame {frame} was not tracked; give one from {frames[0]} to {frames[-1]}, "
                    "or leave it empty for the clip's end",
                )
        if arenas and each.other and arenas[each.region - 1] != arenas[each.other - 1]:
            raise wrong_row(
                place, f"regions {each.region} and {each.other} are in different arenas; check both"
            )


def corrected(record: Record, entries: Entries, store: Store) -> Record:
    """The record with these corrections, and figures to match. The tracker's own go under `uncorrected`."""
    own = record.get("uncorrected") or {
        key: record[key] for key in ("regions", "confidence", "moments") if key in record
    }
    plain = {key: value for key, value in record.items() if key not in ("corrections", "uncorrected")}
    if not entries:
        return plain | own
    new = plain | {"corrections": entries, "uncorrected": own}
    before, after = corrections_of(record), corrections_of(new)
    same = shared_start(before, after)
    touched = sorted({region for each in before[same:] + after[same:] for region in _named(each)})
    store = store.corrected(after)
    summaries = [each for each in record["regions"] if each["region"] not in touched]
    summaries += _summaries(record, own["regions"], store, touched) if touched else []
    summaries.sort(key=lambda each: each["region"])
    new |= {"regions": summaries, "confidence": overall_confidence(summaries)}
    if "moments" in own:
        new["moments"] = [kept for moment in own["moments"] if (kept := _renumbered(moment, store))]
    return new


def shared_start(one: Sequence[Correction], other: Sequence[Correction]) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(one), len(other)))


def _named(correction: Correction) -> list[int]:
    return [correction.region, *([correction.other] if correction.other else [])]


def _summaries(record: Record, tracked: list[Record], store: Store, regions: list[int]) -> list[Record]:
    frames, times, measures = store.corrected(()).table()
    movers = [each["region"] for each in tracked if not each["never_moves"]]
    moving = {int(region) for _, table in store.relabelling.spans(frames) for region in table[movers]}
    still = frozenset(column for column, region in enumerate(regions, 1) if region not in moving)
    summaries = region_summaries(times, store.relabelling.measures(frames, measures, regions), still)
    for summary in summaries:
        summary["region"] = regions[summary["region"] - 1]
        if arenas := record.get("region_arenas"):
            summary["arena"] = arenas[summary["region"] - 1]
    return summaries


def _renumbered(moment: Record, store: Store) -> Record | None:
    """None if all its regions are deleted."""
    regions = sorted(set(store.relabelling.at(moment["frame"])[moment["regions"]].tolist()) - {0})
    return moment | {"regions": regions} if regions or not moment["regions"] else None


def stage_corrections(staging: Staging, record: Record) -> list[str]:
    """Write the record's corrections, if it has any, among the new files. Returns the names written."""
    if not record.get("corrections"):
        return []
    (staging.new / CORRECTIONS).write_bytes(corrections_text(corrections_of(record)).encode())
    return [CORRECTIONS]


def amend(
    folder: Path, store: Store, change: Callable[[Record], Entries], undoing: bool = False
) -> tuple[Record, bool, list[str]]:
    """Store the list that `change` makes of the latest record, and mark every export as outdated.

    Returns the new record, whether the list changed, and notices for the user.
    """
    staging = Staging(folder)
    with writing_to(folder), staging.open(lambda: None):
        present = with_checksums(folder, read_record(folder))
        record = corrected(present, change(present), store)
        before, after = corrections_of(present), corrections_of(record)
        if before == after:
            return read_record(folder), False, []
        made, clearing = stage_corrections(staging, record), Clearing(staging, present)
        clearing.drop_corrections(keep_list=not undoing and shared_start(before, after) < len(before))
        clearing.outdate(*exports_in(present))
        record = write_record(staging.new, clearing.listed(record, made))
        staging.commit(clearing.steps)
    return record, True, clearing.notices
