"""Score the masks that the command exports: python scripts/benchmark_quality.py [ROW...] [--preset P]"""

import argparse
from collections.abc import Callable
from pathlib import Path

from quality import rows
from quality.runs import DATA, Runner
from quality.sheet import Sheet
from quality.variants import VARIANTS, write_variant
from roi_tracker.settings import PRESETS

ROWS: dict[str, tuple[Callable[[Runner, Path, Sheet], rows.Figures], str]] = {
    "single": (rows.single, "single"),
    "multi": (rows.multi, "multi"),
    "aquariums": (rows.aquariums, ""),
    "fixed": (rows.fixed, "fixed"),
    "mouse": (rows.mouse, "animals"),
    "zebrafish": (rows.zebrafish, "animals"),
    "eye": (rows.by_eye, "animals"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "rows",
        nargs="*",
        metavar="ROW",
        help=f"{', '.join(ROWS)} (default all), or a folder with frames/<clip>/ and masks/<clip>/",
    )
    parser.add_argument("--preset", choices=PRESETS, default="standard")
    parser.add_argument(
        "--data", type=Path, default=DATA, help="the evaluation footage (default ROI_TRACK_DATA)"
    )
    parser.add_argument("--variant", nargs="+", choices=VARIANTS, help="alter DAVIS-style folders first")
    parser.add_argument("-o", "--output", type=Path, default=Path("roi-track-out/quality"))
    options = parser.parse_args()
    for name in options.rows or ROWS:
        row, folder = (
            (ROWS[name][0], options.data / ROWS[name][1]) if name in ROWS else (rows.single, Path(name))
        )
        if name == "aquariums":
            folder = options.output / "aquariums"
        elif not folder.is_dir():
            parser.error(f"{folder}: no such folder; name the footage with --data")
        if options.variant and (folder / "frames").is_dir():
            folder = write_variant(
                folder, options.variant, options.output / "-".join([folder.name, *options.variant])
            )
        print(f"{name}, {options.preset}", flush=True)
        sheet = Sheet()
        figures = row(Runner(options.preset, options.output / f"{folder.name}-results"), folder, sheet)
        sheet.save(options.output / f"{Path(name).name}-{options.preset}.jpg")
        print("  " + "; ".join(f"{measure} {value:.3g}" for measure, value in figures.items()), flush=True)


if __name__ == "__main__":
    main()
