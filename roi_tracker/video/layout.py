"""Which planes of which files make each frame: time, depth and channels, and what was done with them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from roi_tracker.errors import InputError

from .pages import Contents, Plane
from .selection import Selection

Placed = tuple[int, Plane]  # a file's number, and a plane of it

_MOST_CHANNELS = 4  # where there is no other axis, more than this are frames under a wrong name
_NAMED = {
    "channel": re.compile(r"(?<![a-z])(?:c|ch|channel)[-_]?(\d+)", re.IGNORECASE),
    "z": re.compile(r"(?<![a-z])z[-_]?(\d+)", re.IGNORECASE),
}


@dataclass
class Layout:
    """`frames` has, for each frame, the planes to project into it. Most have one."""

    frames: list[list[Placed]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def lay_out(name: str, paths: list[Path], files: list[Contents], selection: Selection) -> Layout:
    layout = Layout()
    if any(each.in_set for each in files):
        placed = [(number, plane) for number, each in enumerate(files) for plane in each.planes]
        placed = _with_time(placed, selection, is_volume=False, depth_known=True, notes=layout.notes)
        if len({plane[2:] for _, plane in placed}) < len(placed):  # each file counts from the start
            placed = _one_after_another(paths, files, selection, layout.notes)
    else:
        placed = _one_after_another(paths, files, selection, layout.notes)
    if len(positions := _values(placed, "position")) > 1:
        layout.notes.append(
            f"it holds {len(positions)} stage positions, and only the first is used; save each on its own"
        )
        placed = [each for each in placed if each[1].position == positions[0]]
    placed = _of_slice(name, _of_channel(name, placed, selection.channel, layout), selection.z, layout)
    by_time = defaultdict(list)
    for each in placed:
        by_time[each[1].time].append(each)
    layout.frames = [by_time[time] for time in sorted(by_time)]
    return layout


def _one_after_another(
    paths: list[Path], files: list[Contents], selection: Selection, notes: list[str]
) -> list[Placed]:
    if all(len(each.planes) == 1 for each in files):
        places = _places_by_name([path.stem for path in paths])
        return [
            (number, each.planes[0]._replace(**{"z": 0, "channel": 0, "position": 0} | place))
            for number, (each, place) in enumerate(zip(files, places, strict=True))
        ]
    placed: list[Placed] = []
    start = 0
    for number, each in enumerate(files):
        is_volume = len(files) > 1 and each.has_depth
        own = _with_time(
            [(number, plane) for plane in each.planes], selection, is_volume, each.has_depth, notes
        )
        times = _values(own, "time")
        placed += [(number, plane._replace(time=plane.time - times[0] + start)) for _, plane in own]
        start += times[-1] - times[0] + 1
    return placed


def _places_by_name(names: list[str]) -> list[dict[str, int]]:
    """Microscopes also save a file for each plane, under names such as `cell_t003_z002_c001`."""
    places: list[dict[str, int]] = [{} for _ in names]
    for axis, pattern in _NAMED.items():
        matches = [match for name in names if (match := pattern.search(name))]
        rest = [pattern.sub("", name, count=1) for name in names]
        if len(matches) == len(names) and 1 < len(set(rest)) < len(set(names)):
            names = rest
            for place, match in zip(places, matches, strict=True):
                place[axis] = int(match[1])
    times = {name: time for time, name in enumerate(dict.fromkeys(names))}
    for number, (place, name) in enumerate(zip(places, names, strict=True)):
        place["time"] = times[name] if place else number
    return places


def _with_time(
    placed: list[Placed], selection: Selection, is_volume: bool, depth_known: bool, notes: list[str]
) -> list[Placed]:
    """A stack with no time axis is taken for a film whose frames were called slices or channels."""
    if len(_values(placed, "time")) > 1:
        return placed
    if len(_values(placed, "z")) > 1:
        if is_volume or selection.z is not None:
            return placed
        if depth_known:
            notes.append("it has slices in depth and no time axis, so the slices are taken for frames")
        return [(file, plane._replace(time=plane.z, z=0)) for file, plane in placed]
    if len(_values(placed, "channel")) > _MOST_CHANNELS and selection.channel is None:
        notes.append("it has many channels and no time axis, so the channels are taken for frames")
        return [(file, plane._replace(time=plane.channel, channel=0)) for file, plane in placed]
    return placed


def _of_channel(name: str, placed: list[Placed], channel: int | None, layout: Layout) -> list[Placed]:
    channels = _values(placed, "channel")
    if len(channels) == 1:
        return placed
    if channel is None:
        layout.notes.append(f"it has {len(channels)} channels, and the first is used; choose with --channel")
    chosen = int(channel or 1)
    if chosen > len(channels):
        raise InputError(f"{name}: there is no channel {chosen}; give one from 1 to {len(channels)}")
    layout.details |= {"channel": chosen, "channels": len(channels)}
    return [each for each in placed if each[1].channel == channels[chosen - 1]]


def _of_slice(name: str, placed: list[Placed], z: int | str | None, layout: Layout) -> list[Placed]:
    slices = _values(placed, "z")
    if len(slices) == 1:
        return placed
    if z is None:
        layout.notes.append(
            f"each frame has {len(slices)} slices, and their brightest values are used; choose with --z"
        )
    if z is None or isinstance(z, str):
        layout.details |= {"z": z or "max", "slices": len(slices)}
        return placed
    if z > len(slices):
        raise InputError(f"{name}: there is no slice {z}; give one from 1 to {len(slices)}")
    layout.details |= {"z": int(z), "slices": len(slices)}
    return [each for each in placed if each[1].z == slices[z - 1]]


def _values(placed: list[Placed], axis: str) -> list[int]:
    return sorted({getattr(plane, axis) for _, plane in placed})
