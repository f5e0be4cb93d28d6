"""Render sample_videos/fish.mp4 and its true masks."""

from pathlib import Path

from aquarium import Scene, write

SAMPLE = Scene(seed=8, fish=2, crossings=True)
FOLDER = Path(__file__).resolve().parent.parent / "sample_videos"

if __name__ == "__main__":
    write(SAMPLE, FOLDER / "fish.mp4", FOLDER / "fish-masks")
    print(f"Wrote {FOLDER / 'fish.mp4'} and {FOLDER / 'fish-masks'}")
