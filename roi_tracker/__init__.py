"""Find and follow what matters in a video, with no labels, clicks, training or GPU."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roi_tracker.errors import InputError, ModelError, OutputError, RoiTrackError, UsageError

if TYPE_CHECKING:
    from roi_tracker.api import Result, load, track
    from roi_tracker.points.api import group_points
    from roi_tracker.points.result import PointGroups
    from roi_tracker.stkm.estimator import STkM
    from roi_tracker.stkm.phase2 import long_term_groups

__version__ = "1.0.0"

__all__ = [
    "InputError",
    "ModelError",
    "OutputError",
    "PointGroups",
    "Result",
    "RoiTrackError",
    "STkM",
    "UsageError",
    "group_points",
    "load",
    "long_term_groups",
    "track",
]

# Each name loads on first use, so that nobody waits for a library that they do not need.
_HOMES = {
    "Result": "roi_tracker.api",
    "load": "roi_tracker.api",
    "track": "roi_tracker.api",
    "PointGroups": "roi_tracker.points.result",
    "group_points": "roi_tracker.points.api",
    "STkM": "roi_tracker.stkm.estimator",
    "long_term_groups": "roi_tracker.stkm.phase2",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'roi_tracker' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
