"""The `roi-track` command."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from roi_tracker.cli.arguments import parse
from roi_tracker.cli.common import DONE, FAILED, exit_status
from roi_tracker.errors import OutputError, UsageError
from roi_tracker.settings import DEFAULT_EXPORTS, EXPORTS, Machine, Outputs, Settings
from roi_tracker.text import printable
from roi_tracker.threads import core_count
from roi_tracker.video import VIDEO_SUFFIXES, Selection

if TYPE_CHECKING:
    from roi_tracker.batch.running import Outcome
    from roi_tracker.job import Job


def main(arguments: Sequence[str] | None = None) -> int:
    return exit_status("roi-track", lambda: _run(parse(sys.argv[1:] if arguments is None else arguments)))


def _run(options: argparse.Namespace) -> int:
    if options.sample:
        from roi_tracker.sample import write_sample

        print(f"Wrote {write_sample(Path())}. Now try: roi-track fish.mp4 --k 3")
        return DONE
    settings = Settings(
        options.k,
        options.preset,
        options.lam,
        options.seed,
        Selection(options.start, options.end, options.crop, options.fps),
    )
    outputs = Outputs(
        DEFAULT_EXPORTS if options.export is None else options.export, options.style, options.trails
    )
    machine = Machine(options.device, options.models)
    output = options.output or Path("roi-track-out", f"{settings.preset}-k{settings.k}")
    video_only = output.suffix.lower() in VIDEO_SUFFIXES and not os.path.isdir(output)  # noqa: PTH112
    _check(options, output, video_only)

    from roi_tracker.batch.planning import INDEX, find_clips, has_subfolders, result_folders
    from roi_tracker.job import Job
    from roi_tracker.results.record import EXPORT_FILES

    clips = find_clips(options.inputs, options.recursive, output)
    if video_only and len(clips) > 1:
        raise UsageError(f"-o {output} names one video, but there are {len(clips)} clips; give a folder")
    targets = [output] if video_only else result_folders(clips, output, in_place=not options.output)
    jobs = [
        Job(clip.source, target, settings, outputs, machine, options.overwrite, video_only)
        for clip, target in zip(clips, targets, strict=True)
    ]
    if not options.quiet and not options.recursive and any(clip.in_batch for clip in clips):
        for folder in filter(lambda each: has_subfolders(each, output), options.inputs):
            print(
                printable(f"{folder}: its subfolders are left out; --recursive takes them"), file=sys.stderr
            )
    outcomes = _work(jobs, options, output.parent if video_only else output)
    failures = sum(outcome.status == "failed" for outcome in outcomes)
    place = targets[0]
    any_input = any(os.path.lexists(clip.source) for clip in clips)  # a typo must not replace a summary
    if not video_only and any_input and (len(clips) > 1 or clips[0].in_batch):
        from roi_tracker.batch.summary import write_summary

        write_summary(outcomes, output)
        place = output
    if not options.quiet and (failures < len(jobs) or place != targets[0]):
        print(
            printable(
                (f"{failures} of {len(jobs)} clips failed. " if failures else "") + f"Results are in {place}"
            )
        )
        page = place / (INDEX if place != targets[0] else EXPORT_FILES["report"])
        if sys.stdout.isatty() and page.is_file():  # a script that reads the output finds the folder last
            print(printable(f"Open {page} in a browser to see them."))
    return FAILED if failures else DONE


def _check(options: argparse.Namespace, output: Path, video_only: bool) -> None:
    if not options.inputs:
        raise UsageError("give a video or a folder, as in: roi-track fish.mp4 --k 3")
    _check_stray_words(options)
    if options.jobs < 1:
        raise UsageError(f"--jobs is {options.jobs}; give 1 or more")
    if options.scheduler and options.jobs > 1:
        raise UsageError("--jobs does not go with --scheduler, where each worker thread takes one clip")
    if options.models and not options.models.is_dir():
        raise UsageError(f"--models {options.models}: no such folder")
    if not video_only and os.path.isfile(output):  # noqa: PTH113
        raise OutputError(
            f"{output}: a file is in the way; give -o a folder, or NAME.mp4 for the video alone"
        )
    if video_only and output.suffix.lower() != ".mp4":
        raise UsageError(
            f"-o {output}: the annotated video is always MP4; end the name in .mp4, or give a folder"
        )
    if video_only and options.export not in (None, ("video",)):
        raise UsageError(f"-o {output} writes only the video; give a folder for other exports")


def _check_stray_words(options: argparse.Namespace) -> None:
    """Refuse inputs that do not exist and were plainly meant as something else."""
    words = list(map(str, options.inputs))
    missing = [word for word in words if not os.path.lexists(word)]
    if len(missing) > 1 and os.path.lexists(joined := " ".join(missing)):
        raise UsageError(f"{joined}: its name was split at the spaces; put quotes round it")
    for word in missing if len(words) > 1 else []:
        if options.export and word in EXPORTS:
            exports = ",".join([*options.export, word])
            raise UsageError(f"{word}: no such file or folder; did you mean --export {exports}?")
        if word.isdigit() and sum(map(str.isdigit, words)) == 1:
            raise UsageError(f"{word}: no such file or folder; did you mean --k {word}?")


def _work(jobs: list["Job"], options: argparse.Namespace, output: Path) -> list["Outcome"]:
    """Run the jobs here, in worker processes or on a cluster. The outcomes are in the jobs' order."""
    from roi_tracker.batch.running import attempt, run_batch
    from roi_tracker.cli.display import Display

    with ExitStack() as stack:
        display = stack.enter_context(closing(Display(len(jobs), options.quiet)))
        if options.scheduler:
            from roi_tracker.batch.cluster import cluster

            executor, sent = stack.enter_context(cluster(options.scheduler, jobs, output))
            as_typed = dict(zip(sent, jobs, strict=True))
            finishing: Iterator[Outcome] = (
                replace(outcome, job=as_typed[outcome.job]) for outcome in run_batch(sent, executor)
            )
        elif len(jobs) > 1:
            from roi_tracker.batch.processes import Processes

            count = min(options.jobs, len(jobs))
            jobs = [
                replace(job, machine=replace(job.machine, threads=max(1, core_count() // count)))
                for job in jobs
            ]
            in_turn = sorted(jobs, key=lambda job: os.path.lexists(str(job.source)))  # a typo shows at once
            finishing = run_batch(in_turn, stack.enter_context(Processes(count, display.listener_for)))
        else:
            finishing = iter([attempt(jobs[0], display.listener_for(jobs[0]))])
        outcomes = {}
        for outcome in finishing:
            display.finish(outcome)
            outcomes[outcome.job.target] = outcome
    return [outcomes[job.target] for job in jobs]
