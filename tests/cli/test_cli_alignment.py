"""Through the whole command, the annotated video and tracks.csv line up with the source."""

import shutil
from pathlib import Path

import media
import numpy as np
import pandas as pd
import pytest
from PIL import Image

pytestmark = media.needs_ffmpeg


def red_centre(picture):
    red, green, blue = picture.astype(int).transpose(2, 0, 1)
    rows, columns = np.nonzero((red > 170) & (green < 80) & (blue < 80))
    return np.median(columns), np.median(rows)


def check(roi_track, source, size, *options, frames=range(30), crop=None):
    """Compare with ffmpeg's reading of the source. A spotlight leaves the subjects' own pixels alone."""
    run = roi_track(source, "--k=3", "-o", "out", "--export=video,tracks", "--style=spotlight", *options)
    assert run.status == 0, run.err
    folder = Path("out", source.stem)
    x, y, width, height = crop or (0, 0, *size)
    shown = media.decode(source, size)[frames]
    times = np.array(media.frame_times(source))
    times = times[frames] - times[0]
    annotated = media.decode(folder / "annotated.mp4", (width + width % 2, height + height % 2))
    truth = np.array([red_centre(picture) for picture in shown])

    assert np.abs([red_centre(picture) for picture in annotated] - (truth - (x, y))).max() <= 1.5
    assert media.frame_times(folder / "annotated.mp4") == pytest.approx(times - times[0], abs=1e-3)
    tracks = pd.read_csv(folder / "tracks.csv")
    red = min((rows for _, rows in tracks.groupby("region")), key=lambda rows: miss(rows, truth))
    assert red.frame.tolist() == list(frames)
    assert red.time_s.tolist() == pytest.approx(times, abs=1e-3)
    assert miss(red, truth) <= 1.5
    return folder


def miss(rows, truth):
    return np.abs(rows[["x", "y"]].fillna(-99).to_numpy() - truth).max()


def test_start_end_and_crop_keep_the_source_numbers_and_cut_the_sound(roi_track, clip):
    options = "--start", "0:00.2", "--end", "1.1", "--crop", "11,7,141,101"
    folder = check(roi_track, clip, (160, 120), *options, frames=range(5, 28), crop=(11, 7, 141, 101))
    assert media.beep_time(folder / "annotated.mp4") == pytest.approx(0.4, abs=0.02)


def test_a_turned_phone_video(roi_track, tmp_path, clip):
    source = tmp_path / "turned.mov"
    media.ffmpeg("-i", clip, "-c copy -metadata:s:v rotate=90", source)
    if not media.probe(source)["streams"][0].get("side_data_list"):  # newer ffmpeg has another option
        media.ffmpeg("-display_rotation 90 -i", clip, "-c copy", source)
    check(roi_track, source, (120, 160), "--crop", "10,0,101,160", crop=(10, 0, 101, 160))


def test_an_odd_size_at_a_variable_rate(roi_track, tmp_path, scene):
    options = "-vf settb=1/1000,setpts=(N*0.04+floor(N/10)*0.2+1)/TB -vsync passthrough -c:v ffv1"
    source = media.make(tmp_path / "odd.mkv", options, frames=scene.frames[:, :119, :159])
    check(roi_track, source, (159, 119))


@pytest.mark.parametrize(
    ("count", "size"), [(1, (64, 48)), (2, (1, 1)), (4, (2, 2)), (12, (7, 3)), (3, (300, 2))]
)
def test_one_frame_and_tiny_frames(roi_track, tmp_path, scene, count, size):
    width, height = size
    frames = np.tile(scene.frames[:count, 20:, 10:], (1, 1, 2, 1))[:, :height, :width]
    source = media.make(tmp_path / "tiny.mkv", "-c:v ffv1", frames=frames)
    run = roi_track(source, "-o", "out", "--trails", "--export", "video,tracks,masks,mot,coco,crops")
    assert run.status == 0, run.err
    annotated = media.decode(Path("out/tiny/annotated.mp4"), (width + width % 2, height + height % 2))
    assert len(annotated) == count
    assert pd.read_csv("out/tiny/tracks.csv").frame.tolist() == list(range(count))
    assert Image.open("out/tiny/masks/00000.png").size == size


@pytest.mark.parametrize("name", ["é 魚 %d", "-dash", "http:x", "two\nlines", "bad\udcff"], ids=ascii)
def test_odd_file_names(roi_track, clip, name):
    try:
        shutil.copy(clip, f"{name}.mp4")
    except OSError:
        pytest.skip("this file system does not allow the name")
    run = roi_track("-o", "o%d:ut", "--", f"{name}.mp4")
    assert (run.status, run.out.count("\n")) == (0, 1), run.err
    shutil.copy(Path("o%d:ut", name, "annotated.mp4"), "plain.mp4")
    assert len(media.frame_times("plain.mp4")) == len(pd.read_csv(Path("o%d:ut", name, "tracks.csv"))) == 30
