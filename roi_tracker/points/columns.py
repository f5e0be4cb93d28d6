"""Which columns hold the time, the id and the position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from roi_tracker.errors import InputError
from roi_tracker.points.settings import Reading

# Usual names, as `_key` spells them. An earlier line wins; two names from one line are ambiguous.
TIMES = (
    "frame frames frameid frameidx frameindex framenumber frameno step timestep",
    "time t times timestamp datetime timesec timems timeutc datetimeutc seconds sec positiont",
    "date day",
)
IDS = (
    "id trackid animalid individualid objectid pointid agentid fishid vehicleid individuallocalidentifier",
    "individual animal track particle identity object agent fish region trajectory",
    "tag tagid taglocalidentifier deviceid collarid name",
)
X, Y, Z = ((f"{a} pos{a} position{a} {a}pos {a}coord center{a} centre{a} centroid{a}",) for a in "xyz")
EAST, NORTH = ("easting utmeasting",), ("northing utmnorthing",)
LATITUDES = ("lat latitude locationlat gpslatitude decimallatitude",)
LONGITUDES = ("lon long lng longitude locationlong gpslongitude decimallongitude",)


@dataclass(frozen=True)
class Columns:
    """Places in the header."""

    time: int
    id: int | None  # None when the row order tells points apart
    coords: tuple[int, ...]  # latitude, then longitude, if `geographic`
    geographic: bool
    date: int | None  # for a time column that holds only the time of day

    @property
    def used(self) -> list[int]:
        return sorted({each for each in (self.time, self.id, self.date, *self.coords) if each is not None})


def likeness(row: Sequence[str], reading: Reading) -> int:
    """How many of a row's cells are names that we look for."""
    named = [reading.time, reading.id, reading.lat, reading.lon, *(reading.coords or ())]
    known = {*" ".join((*TIMES, *IDS, *X, *Y, *EAST, *NORTH, *LATITUDES, *LONGITUDES)).split()}
    return len({_key(cell) for cell in row} & (known | {_key(name) for name in named if name}))


def find_columns(header: Sequence[str], reading: Reading, where: str) -> Columns:
    """`where` names the file and the header's row, for messages."""
    keys = [_key(name) for name in header]
    listed = ", ".join(name.strip()[:30] for name in header[:15] if name.strip())

    def only(places: list[int], flag: str) -> int:
        if len(places) > 1:
            names = " and ".join(repr(header[place].strip()) for place in places)
            raise InputError(
                f"{where}: {names} could each be meant; name one with {flag}, or rename the other"
            )
        return places[0]

    def usual(lines: Sequence[str], flag: str) -> int | None:
        matches = ([place for place, key in enumerate(keys) if key in line.split()] for line in lines)
        return next((only(places, flag) for places in matches if places), None)

    def named(name: str, flag: str) -> int:
        for spell in (str.strip, lambda text: text.strip().casefold(), _key):
            if places := [place for place, each in enumerate(header) if spell(each) == spell(name)]:
                return only(places, flag)
        raise InputError(f"{where}: there is no column {name!r}; give {flag} one of: {listed}")

    missing: dict[str, str] = {}  # what, and how to name it

    def needed(name: str | None, lines: Sequence[str], flag: str, otherwise: str = "") -> int:
        place = named(name, flag) if name else usual(lines, flag)
        if place is None:
            missing[f"{flag[2:]} column"] = flag + otherwise
        return place or 0

    def position() -> tuple[tuple[int, ...], bool]:
        if reading.coords:
            return tuple(named(name, "--coords") for name in reading.coords), False
        if reading.lat and reading.lon:
            return (named(reading.lat, "--lat"), named(reading.lon, "--lon")), True
        for axes in ((X, Y, Z), (LATITUDES, LONGITUDES), (EAST, NORTH)):
            geographic = axes[0] is LATITUDES
            places = [usual(axis, "--lat and --lon" if geographic else "--coords") for axis in axes]
            if None not in places[:2]:
                return tuple(place for place in places if place is not None), geographic
        missing["coordinates"] = "--coords (or --lat and --lon)"
        return (), False

    time = needed(reading.time, TIMES, "--time")
    point = None if reading.id_by_order else needed(reading.id, IDS, "--id", " (or use --id-by-order)")
    coords, geographic = position()
    if missing:
        them = "them" if len(missing) > 1 or not coords else "it"
        what, flags = " or ".join(missing), " and ".join(missing.values())
        raise InputError(f"{where}: no {what} among: {listed}; name {them} with {flags}")
    roles = [time, point, *coords]
    if len(set(roles)) < len(roles):
        raise InputError(f"{where}: one column has two roles; give --time, --id and --coords different ones")
    date = next((place for place, key in enumerate(keys) if key == "date" and place not in roles), None)
    return Columns(time, point, coords, geographic, date)


def _key(name: str) -> str:
    """Letters and digits only, less a unit in brackets: 'Pos X (mm)' is 'posx'."""
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", name).casefold()
