"""Run jobs so that each fails alone."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from dataclasses import dataclass
from typing import Literal

from roi_tracker.errors import RoiTrackError
from roi_tracker.job import Job, run_job
from roi_tracker.progress import Listener
from roi_tracker.results.record import Record


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Literal["done", "skipped", "failed"]
    seconds: float = 0.0
    record: Record | None = None
    error: str = ""


def attempt(job: Job, listener: Listener | None = None) -> Outcome:
    start = time.monotonic()
    try:
        record, worked = run_job(job, listener)
    except RoiTrackError as error:
        message = str(error)
    except MemoryError:
        message = f"{job.source}: out of memory; close other programs, lower --jobs, or use --crop"
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        message = f"{job.source}: unexpected failure ({cause}); try another --preset, and please report it"
    else:
        return Outcome(job, "done" if worked else "skipped", time.monotonic() - start, record)
    return Outcome(job, "failed", time.monotonic() - start, error=message)


def run_batch(jobs: list[Job], executor: Executor) -> Iterator[Outcome]:
    """Outcomes as they finish."""
    futures = {executor.submit(attempt, job): job for job in jobs}
    for future in as_completed(futures):
        job = futures[future]
        try:
            yield future.result()
        except CancelledError:
            cause = "the scheduler was lost; check that it is running, and run again"
            yield Outcome(job, "failed", error=f"{job.source}: {cause}")
        except Exception as error:
            cause = f"its worker was lost ({type(error).__name__}), perhaps for lack of memory"
            yield Outcome(job, "failed", error=f"{job.source}: {cause}; run again to retry it")
