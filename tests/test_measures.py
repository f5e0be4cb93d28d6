"""The benchmark's measures, on cases worked out by hand and against motmetrics."""

import motmetrics
import numpy as np
import pytest

from quality import measures


def test_region_and_boundary_scores():
    a, b = np.zeros((2, 100, 100), bool)
    a[10:50, 10:50], b[10:50, 30:70] = True, True
    assert measures.region_j(a, b) == pytest.approx(1 / 3)
    assert measures.boundary_f(a, np.roll(a, 1, axis=0)) == 1
    assert measures.boundary_f(a, np.roll(a, 48, axis=0)) == 0


def test_one_matching_for_the_clip_and_swaps():
    truth = np.array([[[1, 2]]] * 4, np.uint8)
    masks = np.array([[[2, 1]]] * 3 + [[[1, 2]]], np.uint8)
    pairs = measures.pair_j(masks, truth)
    np.testing.assert_allclose(measures.object_j(pairs), [0.75, 0.75])
    assert measures.identity_swaps(pairs, truth) == 2


def test_change_f_ignores_the_unknown_greys():
    assert measures.change_f(np.array([1, 0, 1, 1, 1]), np.array([255, 255, 50, 85, 170])) == 0.5


def test_idf1_equals_motmetrics():
    rng = np.random.default_rng(0)
    reference = rng.uniform(0, 200, (40, 4, 2))
    found = reference + rng.normal(0, 5, reference.shape)
    found[25:] = found[25:, [1, 0, 2, 3]]
    found[5:12, 3] = reference[30:, 2] = np.nan
    tally = motmetrics.MOTAccumulator(auto_id=True)
    for ours, theirs in zip(found, reference, strict=True):
        here, there = (np.flatnonzero(np.isfinite(each[:, 0])) for each in (ours, theirs))
        apart = np.linalg.norm(theirs[there, None] - ours[here], axis=-1)
        tally.update(there, here, np.where(apart <= 10, apart, np.nan))
    expected = motmetrics.metrics.create().compute(tally, metrics=["idf1"])["idf1"].item()
    assert measures.idf1(found, reference, 10) == pytest.approx(expected)
