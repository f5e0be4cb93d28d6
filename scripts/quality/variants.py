"""A DAVIS-style folder altered in simple ways, to check a choice on clips that did not suggest it."""

from pathlib import Path

from PIL import Image, ImageEnhance, ImageOps

from quality.footage import masks_folder
from roi_tracker.video import open_clip

VARIANTS = ("mirrored", "reversed", "shrunk", "dim")
SHRINK, DIMMING = 0.6, 0.25


def write_variant(clip: Path, variants: list[str], target: Path) -> None:
    frames: list[Image.Image] = [Image.fromarray(frame.rgb()) for frame in open_clip(clip).frames()]
    masks: list[Image.Image] = [Image.open(path) for path in sorted(masks_folder(clip).glob("*.png"))]
    for kind, images, suffix, resampling in (
        ("frames", frames, "jpg", Image.Resampling.LANCZOS),
        ("masks", masks, "png", Image.Resampling.NEAREST),
    ):
        (target / kind / clip.stem).mkdir(parents=True, exist_ok=True)
        for number, image in enumerate(images[::-1] if "reversed" in variants else images):
            if "mirrored" in variants:
                image = ImageOps.mirror(image)
            if "shrunk" in variants:
                image = image.resize((round(image.width * SHRINK), round(image.height * SHRINK)), resampling)
            if "dim" in variants and kind == "frames":
                image = ImageEnhance.Brightness(image).enhance(DIMMING)
            image.save(target / kind / clip.stem / f"{number:05d}.{suffix}", quality=95)
