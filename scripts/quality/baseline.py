"""The plain trackers to beat: python scripts/quality/baseline.py CLIP --k K -o FOLDER [--method mog2]

Foreground from a median background and Otsu's threshold, or from OpenCV's MOG2. Then the largest blobs,
k-means within any that holds several subjects, and Hungarian matching to where each was last seen.
It uses nothing of roi-track, so that timing it times only this.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

SAMPLES = 25  # frames in the median
LEAST_CHANGE = 12  # grey levels; in an empty frame Otsu's threshold would split the noise
Foreground = Callable[[np.ndarray], np.ndarray]


def pictures(source: Path, frames: int | None, samples: int | None = None) -> Iterator[np.ndarray]:
    """BGR: the first `frames`, or so many `samples` spread over them."""
    files = sorted(source.iterdir()) if source.is_dir() else []
    video = cv2.VideoCapture() if files else cv2.VideoCapture(str(source))
    count = frames or len(files) or int(video.get(cv2.CAP_PROP_FRAME_COUNT))
    coming = 0
    for place in np.unique(np.linspace(0, count - 1, samples or count).round().astype(int)):
        if place - coming > 100:
            video.set(cv2.CAP_PROP_POS_FRAMES, coming := place)
        for _ in range(place - coming):
            video.grab()
        picture, coming = cv2.imread(str(files[place])) if files else video.read()[1], place + 1
        if picture is not None:
            yield picture


def grey(picture: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def median_otsu(samples: Iterator[np.ndarray]) -> Foreground:
    background = np.median([grey(each) for each in samples], axis=0, overwrite_input=True).astype(np.uint8)

    def foreground(picture: np.ndarray) -> np.ndarray:
        change = cv2.GaussianBlur(cv2.absdiff(grey(picture), background), (5, 5), 0)
        otsu = cv2.threshold(change, 0, 1, cv2.THRESH_OTSU)[0]
        return (change > max(otsu, LEAST_CHANGE)).view(np.uint8)

    return foreground


def mog2(samples: Iterator[np.ndarray]) -> Foreground:
    """Shadows are dropped only in colour footage, since in grey any darker animal passes for one."""
    colour = bool(np.ptp(next(samples)[::8, ::8], axis=2).mean() > 5)
    model = cv2.createBackgroundSubtractorMOG2(detectShadows=colour)
    return lambda picture: cv2.medianBlur(
        (model.apply(picture if colour else grey(picture)) == 255).view(np.uint8), 3
    )


def centres_in(mask: np.ndarray, subjects: int) -> np.ndarray:
    """Each subject in turn goes to the blob with the most area to spare."""
    _, labels, stats, centres = cv2.connectedComponentsWithStats(mask)
    areas, held = stats[1:, cv2.CC_STAT_AREA], np.zeros(len(stats) - 1, int)
    for _ in range(min(subjects, areas.sum())):
        held[np.argmax(areas / (1 + 2 * held))] += 1
    found = [centres[1:][held == 1]]
    for blob in np.flatnonzero(held > 1):
        x, y, width, height, _ = stats[blob + 1]
        places = np.argwhere(labels[y : y + height, x : x + width] == blob + 1)[:, ::-1] + (x, y)
        stop, count = (cv2.TERM_CRITERIA_MAX_ITER, 10, 0), min(int(held[blob]), len(places))
        found.append(cv2.kmeans(places.astype(np.float32), count, None, stop, 2, cv2.KMEANS_PP_CENTERS)[2])
    return np.vstack([each.reshape(-1, 2) for each in found])


METHODS = {"baseline": median_otsu, "mog2": mog2}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a video, or a folder of images")
    parser.add_argument("--k", type=int, default=2, help="the subjects plus one")
    parser.add_argument("--method", choices=METHODS, default="baseline")
    parser.add_argument("--frames", type=int, help="only the first so many")
    parser.add_argument("--masks", action="store_true", help="also write each frame's whole foreground")
    parser.add_argument("-o", "--output", type=Path, required=True)
    options = parser.parse_args()
    (options.output / "masks" if options.masks else options.output).mkdir(parents=True, exist_ok=True)
    foreground = METHODS[options.method](pictures(options.source, options.frames, SAMPLES))
    last, lines = np.zeros((options.k - 1, 2)), ["frame,region,x,y\n"]
    for frame, mask in enumerate(map(foreground, pictures(options.source, options.frames))):
        centres = centres_in(mask, len(last))
        regions, matches = linear_sum_assignment(np.linalg.norm(last[:, None] - centres, axis=-1))
        last[regions] = centres[matches]
        lines += [f"{frame},{n + 1},{last[n, 0]:.2f},{last[n, 1]:.2f}\n" for n in regions]
        if options.masks:
            cv2.imwrite(str(options.output / "masks" / f"{frame:05d}.png"), mask)
    (options.output / "tracks.csv").write_text("".join(lines))


if __name__ == "__main__":
    main()
