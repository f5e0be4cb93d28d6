"""From a file's time stamps, with all their faults, to times that strictly increase."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, pairwise
from typing import Generic, TypeVar

T = TypeVar("T")
Stamped = tuple[T, Fraction | None, Fraction]  # an item, its stamp if any, and its stated duration

# In MPEG streams a longer jump is a new clock, as where recordings were joined. ffmpeg draws the same line.
MAX_GAP = 10
_MAX_HELD = 8  # frames that may wait for a usable stamp, before the clock is taken to have been reset


@dataclass
class Timed(Generic[T]):
    item: T
    time: Fraction
    duration: Fraction


def snap(time: Fraction, rate: Fraction, tick: Fraction) -> Fraction:
    """Undo the container's rounding: Matroska stores 29.97 fps as steps of 33 and 34 ms."""
    if time.numerator * rate.numerator % (time.denominator * rate.denominator) == 0:
        return time
    on_grid = round(time * rate) / rate
    return on_grid if abs(on_grid - time) <= tick <= min(Fraction(1, 1000), 1 / (4 * rate)) else time


def repair(stamped: Iterable[Stamped[T]], step: Fraction, may_jump: bool) -> Iterator[Timed[T]]:
    """Time each item. It lasts until the next; the last, as long as stated.

    Args:
        stamped: Items in display order.
        step: The nominal time between items.
        may_jump: Whether a long gap is a change of clock and not a pause.
    """
    previous = None
    for current in _increasing(_without_strays(stamped), step, may_jump):
        if previous is not None:
            previous.duration = current.time - previous.time
            yield previous
        previous = current
    if previous is not None:
        yield previous


def _without_strays(stamped: Iterable[Stamped[T]]) -> Iterator[Stamped[T]]:
    """Forget a stamp that leaps ahead of both its neighbours."""
    before = None
    for current, following in pairwise(chain(stamped, [None])):
        assert current is not None
        item, stamp, duration = current
        after = following[1] if following else None
        if before is not None and stamp is not None and after is not None and before < after < stamp:
            stamp = None
        before = before if stamp is None else stamp
        yield item, stamp, duration


def _increasing(stamped: Iterable[Stamped[T]], step: Fraction, may_jump: bool) -> Iterator[Timed[T]]:
    """Keep stamps that move on, and fit the other items in between, so that the sound stays in step."""
    held: deque[tuple[T, Fraction]] = deque()
    offset = Fraction(0)
    last: Fraction | None = None
    for item, stamp, duration in stamped:
        time = stamp + offset if offset and stamp is not None else stamp
        if last is None:
            time = time or Fraction(0)
        elif time is None or time <= last or (may_jump and time - last > max(Fraction(MAX_GAP), 2 * step)):
            if len(held) < _MAX_HELD and (time is None or time <= last):
                held.append((item, duration))
                continue
            time = last + (len(held) + 1) * step
            offset = offset if stamp is None else time - stamp
        if last is not None and held:
            yield from _spread(held, last, min(step, (time - last) / (len(held) + 1)))
        yield Timed(item, time, duration)
        last = time
    if last is not None:
        yield from _spread(held, last, step)


def _spread(held: deque[tuple[T, Fraction]], after: Fraction, step: Fraction) -> Iterator[Timed[T]]:
    while held:
        item, duration = held.popleft()
        after += step
        yield Timed(item, after, duration)
