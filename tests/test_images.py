"""Resizing keeps a picture in its place, and averages what it cannot show."""

import numpy as np
import pytest

from roi_tracker.images import pixel_grid, resize, shrunk


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("method", [resize, shrunk])
def test_each_pixel_comes_from_its_own_place(method, seed):
    old, new = np.random.default_rng(seed).integers((40, 5), (900, 120), (2, 2)).T
    places = method(pixel_grid(tuple(old)), tuple(new))
    expected = (pixel_grid(tuple(new)) + 0.5) * old / new - 0.5
    np.testing.assert_allclose(places[2:-2, 2:-2], expected[2:-2, 2:-2], atol=0.05)


@pytest.mark.parametrize("factor", [2, 3, 4, 5.5, 8, 13])
def test_noise_is_averaged_away(factor):
    noise = np.random.default_rng(0).normal(size=(int(60 * factor),) * 2).astype(np.float32)
    assert resize(noise, (60, 60)).std() < 1.4 / factor  # a mean of all pixels leaves 1 / factor
