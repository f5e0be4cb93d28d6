"""Pictures of the source for a report, from as few decoded frames as will do."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from roi_tracker.errors import InputError
from roi_tracker.report import pictures
from roi_tracker.report.tracks import Tracks
from roi_tracker.results.record import Record, settings_of
from roi_tracker.results.store import Row, Store
from roi_tracker.video import Clip, Frame, open_clip

_OPENING_PIXELS = 30_000_000  # the most that is decoded from the clip's start
_FRAMES_PER_JUMP = 1000  # a jump decodes from the key frame before it, so a clip must be long to earn one
_MOST_JUMPS = 6
_GOOD_ENOUGH = 0.7  # of a region's best likeness; the search for its portrait ends there
_SCENE_SIDE, _THUMBNAIL_SIDE, _PORTRAIT_SIDE = 800, 360, 128  # pixels
_MARGIN = 1.3  # a portrait's side, over that of the region's box


@dataclass
class Stills:
    """Each picture is an address for a page. Where the source gave no frame, it shows the masks alone."""

    backdrop: str | None = None  # a plain frame to draw over
    poster: str = ""  # that frame with its regions
    thumbnail: str = ""  # the poster, small
    portraits: dict[int, str] = field(default_factory=dict)


def take_stills(
    store: Store, record: Record, tracks: Tracks, get_clip: Callable[[], Clip], portraits: bool = True
) -> Stills:
    likeness = _likeness(tracks)
    opening = max(1, _OPENING_PIXELS // (record["input"]["width"] * record["input"]["height"]))
    # Decoding stops once each region that the opening shows well has been seen so.
    needed = 1 + (likeness[:opening] >= _GOOD_ENOUGH).argmax(axis=0).max(initial=0)
    reachable = np.array([*range(needed), *_jumps(likeness, opening)])
    scene = int(likeness[:needed].sum(axis=1).argmax())
    sitters: dict[int, list[int]] = {scene: []}
    for region, scores in zip(tracks.regions, likeness.T, strict=True) if portraits else ():
        best = reachable[scores[reachable].argmax()] if scores[reachable].any() else scores.argmax()
        sitters.setdefault(int(best), []).append(region)

    stills, places = Stills(), sorted(sitters)
    frames = _frames(get_clip, record, tracks, [each for each in places if each in reachable], opening)
    for place, (row, whole_mask) in zip(places, store.masks(tracks.frames[places].tolist()), strict=False):
        frame = next(frames, None) if place in reachable else None
        rgb = frame.rgb() if frame and frame.index == row.frame else None
        mask = tracks.cropped(whole_mask)
        if place == scene:
            size = tracks.fitted(min(_SCENE_SIDE, max(mask.shape)))
            stills.backdrop = None if rgb is None else pictures.jpeg(pictures.scaled(rgb, size))
            poster = pictures.marked(rgb, mask, size)
            stills.poster = pictures.jpeg(poster)
            stills.thumbnail = pictures.jpeg(pictures.scaled(poster, tracks.fitted(_THUMBNAIL_SIDE)))
        for region in sitters[place]:
            stills.portraits[region] = _portrait(rgb, mask, row, region, tracks)
    return stills


def _likeness(tracks: Tracks) -> np.ndarray:
    """(frames, regions): high where a region is certain and of its usual size, and 0 where it is absent."""
    likeness = np.zeros((len(tracks.frames), len(tracks.regions)), np.float32)
    for column, region in enumerate(tracks.regions):
        size = tracks.of(region, "area_px") / np.nanmedian(tracks.of(region, "area_px"))
        scores = (1 + tracks.of(region, "confidence")) * np.minimum(size, 1 / size)
        likeness[:, column] = np.nan_to_num(scores / np.nanmax(scores))
    return likeness


def _jumps(likeness: np.ndarray, opening: int) -> list[int]:
    """A few later frames, which show the most regions that the opening does not show well."""
    good = likeness >= _GOOD_ENOUGH
    lacking = ~good[:opening].any(axis=0)
    jumps: list[int] = []
    while lacking.any() and len(jumps) < min(_MOST_JUMPS, 2 + len(likeness) // _FRAMES_PER_JUMP):
        jumps.append(int((likeness * good)[:, lacking].sum(axis=1).argmax()))
        lacking &= ~good[jumps[-1]]
    return jumps


def _frames(
    get_clip: Callable[[], Clip], record: Record, tracks: Tracks, places: list[int], opening: int
) -> Iterator[Frame]:
    """The frames at these ascending places of the result. They end early if the source cannot be read."""
    with suppress(InputError):
        clip = get_clip()
        frames, passed = clip.frames(), 0
        for place in places:
            if place - passed >= opening and clip.path and clip.path.is_file():
                start = float(tracks.middles[place - 1])
                selection = replace(settings_of(record).selection, start=start)
                frames, passed = open_clip(clip.path, selection).frames(), place
            yield from islice(frames, place - passed, place - passed + 1)
            passed = place + 1


def _portrait(rgb: np.ndarray | None, mask: np.ndarray, row: Row, region: int, tracks: Tracks) -> str:
    left, top, width, height = row.measures[region - 1, 2:6]
    side = max(_PORTRAIT_SIDE // 4, round(_MARGIN * max(width, height)))
    window = (
        _span(top + height / 2 - tracks.crop[1], side, mask.shape[0]),
        _span(left + width / 2 - tracks.crop[0], side, mask.shape[1]),
    )
    part = mask[window]
    across, down = (max(1, _PORTRAIT_SIDE * each // max(part.shape)) for each in part.shape[::-1])
    return pictures.jpeg(pictures.marked(None if rgb is None else rgb[window], part, (across, down), region))


def _span(middle: float, length: int, limit: int) -> slice:
    start = max(0, min(round(middle - length / 2), limit - length))
    return slice(start, start + length)
