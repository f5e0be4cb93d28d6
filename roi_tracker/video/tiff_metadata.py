"""What ImageJ, OME, Micro-Manager and Zeiss write into a TIFF about time, depth and channels."""

import glob
import math
import re
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from tifffile import TiffFile

from .pages import Plane
from .stills import Pace

_SECONDS = {
    **dict.fromkeys(["s", "sec", "second"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "\\u00b5s", "usec", "microsecond"], 1e-6),
    **dict.fromkeys(["ns", "nsec"], 1e-9),
    **dict.fromkeys(["m", "min", "minute"], 60.0),
    **dict.fromkeys(["h", "hr", "hour"], 3600.0),
    **dict.fromkeys(["d", "day"], 86400.0),
}
_MALFORMED = (LookupError, TypeError, ValueError, ZeroDivisionError)


def pace_of(tiff: TiffFile) -> Pace:
    with suppress(*_MALFORMED):
        if images := _ome_pixels(tiff):
            pace = _ome_pace(images[0])
            if pace.interval or pace.stamps:
                return pace
    with suppress(*_MALFORMED):
        if imagej := tiff.imagej_metadata:
            if imagej.get("finterval"):
                return Pace(_seconds(imagej["finterval"], imagej.get("tunit", "s")))
            return Pace(1 / float(imagej["fps"]))
    with suppress(*_MALFORMED):
        if lsm := tiff.lsm_metadata:
            return Pace(float(lsm["TimeIntervall"]))
        if manager := tiff.micromanager_metadata:
            return Pace(_seconds(manager["Summary"]["Interval_ms"], "ms"))
        if scanner := tiff.scanimage_metadata:
            return Pace(1 / float(scanner["FrameData"]["SI.hRoiManager.scanVolumeRate"]))
    return Pace()


def has_depth(tiff: TiffFile) -> bool:
    if tiff.is_imagej and not tiff.is_ome:
        return "spacing" in (tiff.imagej_metadata or {})
    return True


def shape_if_cut(tiff: TiffFile) -> tuple[int, int, int] | None:
    """Times, slices and channels of an ImageJ stack that lacks its end, of which tifffile gives one page."""
    page, imagej = tiff.pages.first, tiff.imagej_metadata or {}
    images, slices, channels = (int(imagej.get(name, 1)) for name in ("images", "slices", "channels"))
    if images < 2 or not page.is_final or page.dataoffsets[0] + images * page.nbytes <= tiff.filehandle.size:
        return None
    if tiff.pages.is_multipage and len(tiff.pages) > 1:  # each page has its directory beside it
        return None
    return math.ceil(images / (slices * channels)), slices, channels


def places_in_set(tiff: TiffFile) -> list[Plane] | None:
    """This file's planes, if it is one of several that hold one recording."""
    if tiff.is_micromanager and (index := (tiff.micromanager_metadata or {}).get("IndexMap")) is not None:
        rows = sorted((row for row in index.tolist() if row[4]), key=lambda row: row[4])  # by offset
        return [
            Plane(page, None, t, z, c, position) for page, (c, z, t, position, _) in enumerate(rows)
        ] or None
    planes, elsewhere = [], False
    root = _ome(tiff)
    for position, pixels in enumerate(_pixels_in(root)):
        for data in pixels.findall("{*}TiffData"):
            file = data.find("{*}UUID")
            assert root is not None
            if file is None or file.text == root.get("UUID") or file.get("FileName") == tiff.filename:
                planes += _ome_planes(pixels, data, position, len(tiff.pages))
            else:
                elsewhere = True
    return planes if elsewhere and planes else None


def goes_on_elsewhere(tiff: TiffFile) -> bool:
    """For a file of a set. Micro-Manager writes the same index whether or not one file held everything."""
    if not tiff.is_micromanager:
        return True
    name = re.sub(r"(_\d+)?(\.ome)?\.tiff?$", "", tiff.filename)
    return len(list(Path(tiff.filehandle.dirname).glob(glob.escape(name) + "[._]*tif"))) > 1


def _ome_planes(
    pixels: ElementTree.Element, data: ElementTree.Element, position: int, pages: int
) -> list[Plane]:
    order = pixels.attrib["DimensionOrder"][:1:-1]  # the slowest axis first
    shape = [int(pixels.attrib[f"Size{axis}"]) for axis in order]
    first = int(np.ravel_multi_index([int(data.get(f"First{axis}", 0)) for axis in order], shape))
    count = int(data.get("PlaneCount", 1 if "IFD" in data.attrib else pages))
    planes = []
    for step in range(min(count, pages + 1, math.prod(shape) - first)):
        at = dict(zip(order, map(int, np.unravel_index(first + step, shape)), strict=True))
        planes.append(Plane(int(data.get("IFD", 0)) + step, None, at["T"], at["Z"], at["C"], position))
    return planes


def _ome_pace(pixels: ElementTree.Element) -> Pace:
    stamps: dict[int, float] = {}
    for plane in pixels.findall("{*}Plane[@DeltaT]"):
        stamps.setdefault(
            int(plane.attrib["TheT"]), _seconds(plane.get("DeltaT"), plane.get("DeltaTUnit", "s"))
        )
    interval = _seconds(pixels.get("TimeIncrement", 0), pixels.get("TimeIncrementUnit", "s"))
    return Pace(interval or None, [stamps[time] for time in sorted(stamps)])


def _ome(tiff: TiffFile) -> ElementTree.Element | None:
    with suppress(ElementTree.ParseError):
        return ElementTree.fromstring(tiff.ome_metadata) if tiff.ome_metadata else None
    return None


def _pixels_in(root: ElementTree.Element | None) -> list[ElementTree.Element]:
    return [] if root is None else root.findall("{*}Image/{*}Pixels")


def _ome_pixels(tiff: TiffFile) -> list[ElementTree.Element]:
    return _pixels_in(_ome(tiff))


def _seconds(value: object, unit: object) -> float:
    name = str(unit).strip().lower()
    return float(str(value)) * _SECONDS[name if name in _SECONDS else name.removesuffix("s")]
