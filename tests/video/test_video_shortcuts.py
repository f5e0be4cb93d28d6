"""The quick ways to a frame's pixels give what the slow ones give."""

import cv2
import media
import numpy as np
import pytest

from roi_tracker.video import Selection, movie, open_clip

pytestmark = media.needs_ffmpeg


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv422p", "yuv444p"])
@pytest.mark.parametrize(
    ("matrix", "tag", "span"),
    [("bt601", "smpte170m", "tv"), ("bt709", "bt709", "pc"), ("bt2020", "bt2020nc", "tv")],
)
def test_a_reduced_frame_has_the_colours_that_were_filmed(tmp_path, pixels, matrix, tag, span):
    coarse = np.random.default_rng(0).integers(20, 236, (4, 6, 3), np.uint8)
    picture = cv2.resize(coarse, (384, 256))
    options = f"-vf scale=out_color_matrix={matrix}:out_range={span} -colorspace {tag} -color_range {span}"
    path = media.make(tmp_path / "clip.mkv", f"{options} -pix_fmt {pixels} -c:v ffv1", frames=picture[None])
    frame = next(open_clip(path).frames())
    for size in ((192, 128), (300, 200), (50, 33)):
        error = frame.rgb(size).astype(int) - cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        assert np.abs(error).mean() < 1.2
        assert np.abs(error).max() < 8


@pytest.fixture
def readings(monkeypatch):
    """Has an item for each time that decoding began."""
    begun, reading = [], movie.Reading
    monkeypatch.setattr(movie, "Reading", lambda *how: begun.append(how) or reading(*how))
    return begun


def numbers(frames):
    return [(frame.index, media.number_of(frame.rgb())) for frame in frames]


def test_a_short_clip_is_decoded_once_while_it_remembers(tmp_path, readings):
    clip = open_clip(media.make(tmp_path / "clip.mp4", count=20), Selection(start=0.2))
    expected = [(number, number) for number in range(5, 20)]
    with clip.remembering():
        assert numbers([next(clip.frames())]) == expected[:1]  # which is no whole reading
        readings.clear()
        assert numbers(clip.frames()) == numbers(clip.frames()) == expected
        assert numbers(clip.frames_from(12)) == expected[7:]
        assert len(readings) == 1
    assert numbers(clip.frames()) == expected
    assert len(readings) == 2


@pytest.mark.parametrize("stated", [20, 2, None])
def test_a_clip_that_does_not_fit_is_decoded_again_whatever_its_header_says(
    tmp_path, monkeypatch, readings, stated
):
    monkeypatch.setattr(movie, "_REMEMBERED_BYTES", 10 * 64 * 48 * 3 // 2)
    clip = open_clip(media.make(tmp_path / "clip.mp4", count=20))
    clip.expected_frames = stated
    with clip.remembering():
        assert numbers(clip.frames()) == numbers(clip.frames()) == [(number, number) for number in range(20)]
    assert len(readings) == 2
