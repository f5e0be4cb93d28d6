"""Benchmark the grouping of trajectory tables, on one thread.

compare     STkM beside the paper's five baselines, on a simulated suite that is not the paper's data
extensions  what --k auto and --robust achieve
scaling     time and memory of the command, up to 520,000 rows
"""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from points_suite import experiment, extensions, figures, scaling
from points_suite.suite import SETS, make_case
from yardstick import yardstick

PARTS = ("compare", "extensions", "scaling")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--sets", type=int, default=SETS, help=f"run the first so many (default {SETS})")
    parser.add_argument("--seed", type=int, default=0, help="0 is the documented suite; tune on another")
    parser.add_argument("--files", type=Path, help="compare on a folder of the original benchmark's files")
    parser.add_argument("-o", "--output", type=Path, default=Path("roi-track-out", "benchmark-points"))
    options = parser.parse_args()
    if options.sets < 1 or options.seed < 0:
        parser.error("--sets must be 1 or more, and --seed 0 or more")
    parts = ["compare"] if options.files else [options.only] if options.only else PARTS

    if "compare" in parts:
        if options.files:
            cases = experiment.read_cases(options.files)
        else:
            cases = [make_case(index, options.seed) for index in range(options.sets)]
        if not cases:
            parser.error(f"{options.files} holds no benchmark file of 800 to 35,000 rows")
        runs = experiment.run(tqdm(cases, unit="set", disable=None))
        print(experiment.summary(runs))
        options.output.mkdir(parents=True, exist_ok=True)
        runs.to_csv(options.output / "runs.csv", index=False)
        figures.draw(runs, options.output / "plots.png")
        print(f"Every run and the plots are in {options.output}\n", flush=True)
    if "extensions" in parts:
        print(extensions.measure(options.sets, options.seed).round(3).to_string(), end="\n\n", flush=True)
    if "scaling" in parts:
        unit = yardstick()
        print(f"A yardstick is {1000 * unit:.0f} ms\n{scaling.measure(unit).round(2).to_string(index=False)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
