"""`summary.csv` and `index.html`: a row and a card for each clip of a batch."""

import csv
import io
from pathlib import Path

from roi_tracker.batch.index import index_page
from roi_tracker.batch.planning import INDEX, SUMMARY
from roi_tracker.batch.running import Outcome
from roi_tracker.report.page import SIGNATURE
from roi_tracker.results.staging import replace_file
from roi_tracker.text import printable, spreadsheet_text

COLUMNS = ("clip", "result", "status", "frames", "regions", "confidence", "seconds", "error")


def write_summary(outcomes: list[Outcome], output: Path) -> None:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(COLUMNS)
    for outcome in outcomes:
        record, target = outcome.record, outcome.job.target.absolute()
        figures = (
            (record["input"]["frames"], len(record["regions"]), record["confidence"]) if record else ("",) * 3
        )
        result = target.relative_to(output.absolute()) if target.is_relative_to(output.absolute()) else target
        clip, result_name, error = (
            spreadsheet_text(printable(str(each)))
            for each in (outcome.job.source, result.as_posix() if record else "", outcome.error)
        )
        table.writerow([clip, result_name, outcome.status, *figures, f"{outcome.seconds:.1f}", error])
    replace_file(output / SUMMARY, text.getvalue(), signature=",".join(COLUMNS))
    replace_file(output / INDEX, index_page(outcomes, output), SIGNATURE)
