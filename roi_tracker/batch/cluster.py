"""The same batch on a Dask cluster whose workers see the same files under the same paths."""

import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from roi_tracker import __version__
from roi_tracker.errors import RoiTrackError, UsageError
from roi_tracker.job import Job
from roi_tracker.results.staging import WORK_FOLDER, writing_to

CONNECT_SECONDS, WORKER_SECONDS = 10, 60


@contextmanager
def cluster(address: str, jobs: list[Job], output: Path) -> Iterator[tuple[Executor, list[Job]]]:
    """An executor on the cluster, and the jobs as its workers need them."""
    try:
        from distributed import Client
    except ImportError as error:
        raise UsageError(
            "--scheduler needs Dask; install it with: pip install 'dask[distributed]'"
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise RoiTrackError(
            f"{address}: no Dask scheduler answers; check the address (tcp://HOST:8786) and that `dask scheduler` is running"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError as error:
            raise RoiTrackError(
                f"{address}: the scheduler has no workers; start some with `dask worker {address}`"
            ) from error
        jobs = [_portable(job) for job in jobs]
        threads = _check_workers(client, jobs, output.resolve())
        executor = client.get_executor(pure=False)
        try:
            yield executor, [replace(job, machine=replace(job.machine, threads=threads)) for job in jobs]
        finally:
            executor.shutdown(wait=False)  # cancels what is left


def _portable(job: Job) -> Job:
    machine = replace(job.machine, models=job.machine.models and job.machine.models.resolve())
    return replace(
        job, source=Path(str(job.source)).absolute(), target=job.target.absolute(), machine=machine
    )


def _check_workers(client: Any, jobs: list[Job], output: Path) -> int:
    """Refuse workers that cannot do the work. Returns the threads that a job may use on any of them."""
    with writing_to(output):
        (output / WORK_FOLDER).mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=output / WORK_FOLDER) as marker:
            sources = [Path(str(job.source)) for job in jobs]
            answers = client.run(
                _inspect, [*filter(Path.exists, sources), Path(marker.name)], on_error="return"
            )
    for worker, answer in answers.items():
        if isinstance(answer, BaseException) or answer[0] != __version__:
            raise RoiTrackError(
                f"{worker}: this worker lacks roi-track {__version__}; install the same version there"
            )
        if answer[1]:
            unseen = output if answer[1].is_relative_to(output / WORK_FOLDER) else answer[1]
            raise RoiTrackError(
                f"{unseen}: worker {worker} cannot see it; put inputs and -o on storage that every machine mounts at the same path"
            )
    return min((answer[2] for answer in answers.values()), default=1)


def _inspect(paths: list[Path], dask_worker: Any) -> tuple[str, Path | None, int]:
    """Runs on a worker: its version, the first path that it cannot see, and its cores for each job."""
    from roi_tracker.threads import core_count

    unseen = next((path for path in paths if not path.exists()), None)
    return __version__, unseen, max(1, core_count() // dask_worker.state.nthreads)
