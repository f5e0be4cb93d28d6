"""Make the README's pictures from the sample: python scripts/make_readme_pictures.py (needs Chromium)."""

import shutil
import tempfile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

import roi_tracker
from roi_tracker.video import open_clip

ROOT = Path(__file__).parents[1]
SAMPLE, PICTURES = ROOT / "sample_videos" / "fish.mp4", ROOT / "docs" / "pictures"
PANEL, EVERY = (480, 270), 2  # small enough for a README to load at once
CAPTIONS = {"paper": "the paper's blocks", "standard": "roi-track"}


def panels(video: Path, caption: str) -> list[np.ndarray]:
    pictures = [frame.rgb(PANEL) for frame in open_clip(video).frames()][::EVERY]
    for picture in pictures:
        cv2.putText(
            picture, caption, (10, 22), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255, 255, 255), 1, cv2.LINE_AA
        )
    return pictures


def photograph(page_file: Path, target: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 1150})
        page.goto(page_file.as_uri())
        page.evaluate("""() => new Promise(done => {
            const video = document.querySelector('video');
            video.onseeked = done;
            video.currentTime = 1;
        })""")
        page.wait_for_timeout(1000)  # for the player's spinner to fade
        page.screenshot(path=target, type="jpeg", quality=85)


def main() -> None:
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        source, sides = shutil.copy(SAMPLE, folder), []
        for preset, caption in CAPTIONS.items():
            video, _, report = roi_tracker.track(
                source, 3, preset=preset, output=Path(folder, preset, "fish")
            ).export()
            sides.append(panels(video, caption))
        photograph(report, PICTURES / "report.jpg")
    first, *rest = (Image.fromarray(np.hstack(pair)) for pair in zip(*sides, strict=True))
    first.save(
        PICTURES / "fish.webp", save_all=True, append_images=rest, duration=40 * EVERY, loop=0, quality=80
    )


if __name__ == "__main__":
    main()
