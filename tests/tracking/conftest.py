import numpy as np
import pytest

import roi_tracker
from quality.drawn import with_noise
from quality.footage import write_video


@pytest.fixture
def film(tmp_path):
    """Encodes pictures as a camera would: with noise, as H.264, at 25 frames a second unless told."""

    def encode(pictures, rate=25):
        exposed = (np.clip(picture, 0, 255).astype(np.uint8) for picture in pictures)
        return write_video(tmp_path / "clip.mp4", with_noise(exposed, np.random.default_rng(0)), rate, 20)

    return encode


@pytest.fixture
def track(film):
    """Films pictures and tracks the video."""
    return lambda pictures, rate=25, **options: roi_tracker.track(film(pictures, rate), **options)
