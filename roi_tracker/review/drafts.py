"""What the page keeps of a clip that has no place in its setup or result: a plan, and the scale's line."""

import math
from typing import Any

from roi_tracker.results.staging import WORK_FOLDER, name_key
from roi_tracker.review import plans
from roi_tracker.review.documents import editing, read_notes, write_notes
from roi_tracker.review.finding import Entry


class Drafts:
    def __init__(self, entry: Entry) -> None:
        self.path = entry.home / WORK_FOLDER / f"{name_key(str(entry.given))}.review.json"

    def plan(self, masks: str | None) -> plans.Plan | None:
        """One that was drafted before the clip was last tracked, and so for other `masks`, does not count."""
        notes = read_notes(self.path)
        return notes["plan"] if plans.is_plan(notes.get("plan")) and notes.get("masks") == masks else None

    def keep_plan(self, plan: plans.Plan | None, masks: str | None) -> None:
        self._keep(plan=plan, masks=masks)

    def line(self, pixels: float) -> Any:
        """The ends of the line, if it is still as long as the scale says."""
        line: Any = read_notes(self.path).get("line")
        return line if _is_line(line) and abs(math.dist(*line) - pixels) < 0.1 else None

    def keep_line(self, line: Any) -> None:
        if _is_line(line):
            self._keep(line=line)

    def _keep(self, **news: Any) -> None:
        with editing(self.path):
            write_notes(self.path, read_notes(self.path) | news)


def _is_line(line: Any) -> bool:
    try:
        (x0, y0), (x1, y1) = line
    except (TypeError, ValueError):
        return False
    return all(map(plans.is_number, (x0, y0, x1, y1)))
