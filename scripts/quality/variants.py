"""A DAVIS-style folder mirrored, reversed or shrunk, to check a choice on clips that did not suggest it."""

from pathlib import Path

from PIL import Image, ImageOps

from quality.rows import clips_of

VARIANTS = ("mirrored", "reversed", "shrunk")
SHRINK = 0.6


def write_variant(folder: Path, variants: list[str], target: Path) -> Path:
    for clip in clips_of(folder):
        for kind, resampling in (("frames", Image.Resampling.LANCZOS), ("masks", Image.Resampling.NEAREST)):
            (target / kind / clip.name).mkdir(parents=True, exist_ok=True)
            for number, path in enumerate(
                sorted((folder / kind / clip.name).iterdir(), reverse="reversed" in variants)
            ):
                image: Image.Image = Image.open(path)
                if "mirrored" in variants:
                    image = ImageOps.mirror(image)
                if "shrunk" in variants:
                    image = image.resize(
                        (round(image.width * SHRINK), round(image.height * SHRINK)), resampling
                    )
                image.save(target / kind / clip.name / f"{number:05d}{path.suffix}", quality=95)
    return target
