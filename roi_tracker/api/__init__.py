"""The Python interface to video: `track` a clip, or `load` a finished result."""

from roi_tracker.api.result import Result, load
from roi_tracker.api.tracking import track

__all__ = ["Result", "load", "track"]
