"""Each export, read by a library that we did not write, against the scene and the other exports."""

import json
import re
from pathlib import Path

import media
import motmetrics
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pycocotools import mask as rle
from pycocotools.coco import COCO

from roi_tracker.export.crops import crop_path
from roi_tracker.results.store import CHUNK, Row, Store, write_store

BOX = ["left", "top", "width", "height"]
MANUAL = (Path(__file__).parents[2] / "docs/formats.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def tracks(finished):
    return pd.read_csv(finished / "tracks.csv")


@pytest.fixture(scope="module")
def masks(finished):
    return np.stack([Image.open(finished / f"masks/{number:05d}.png") for number in range(30)])


@pytest.fixture(scope="module")
def discs(masks, scene):
    """The true centres of each region, red first."""
    return {int(masks[10][path[10][::-1]]): path for path in (scene.red, scene.blue)}


def test_tracks_follow_the_discs_and_are_empty_once_one_has_left(tracks, discs):
    assert list(tracks) == ["frame", "time_s", "region", "x", "y", *BOX, "area_px", "confidence"]
    assert tracks.frame.tolist() == np.arange(30).repeat(2).tolist()
    assert tracks.time_s.tolist() == pytest.approx((tracks.frame / 25).tolist())
    assert discs.keys() == {1, 2}
    for region, path in discs.items():
        rows = tracks[tracks.region == region]
        assert np.abs(rows[["x", "y"]][: len(path)].to_numpy() - path).max() < 1.5
        assert rows.confidence[: len(path)].between(0, 1).all()
        assert rows.iloc[len(path) :, 3:].isna().all(axis=None)


def test_png_masks_are_indexed_and_agree_with_the_tracks(finished, masks, tracks):
    with Image.open(finished / "masks/00000.png") as image:
        assert (image.mode, image.size, image.getpalette()[:3]) == ("P", (160, 120), [0, 0, 0])
    for row in tracks.dropna().itertuples():
        ys, xs = np.nonzero(masks[row.frame] == row.region)
        expected = xs.mean(), ys.mean(), xs.min(), ys.min(), np.ptp(xs) + 1, np.ptp(ys) + 1, len(xs)
        assert row[4:11] == pytest.approx(expected, abs=0.006)
    assert np.count_nonzero(masks) == tracks.area_px.sum()


def test_coco(finished, masks):
    coco = COCO(finished / "coco.json")
    assert coco.getImgIds() == list(range(30))
    painted = np.zeros_like(masks)
    for each in coco.loadAnns(coco.getAnnIds()):
        painted[each["image_id"]] += coco.annToMask(each) * np.uint8(each["track_id"])
        assert rle.toBbox(each["segmentation"]).tolist() == each["bbox"]
        assert rle.area(each["segmentation"]) == each["area"]
    assert np.array_equal(painted, masks)


def test_mot(finished, tracks, discs, scene):
    table = motmetrics.io.loadtxt(finished / "mot.txt", fmt="mot15-2D")  # it makes boxes count from 0
    boxes = table[["X", "Y", "Width", "Height"]]
    assert np.array_equal(boxes, tracks.dropna()[BOX])
    score = motmetrics.MOTAccumulator()
    for frame, found in boxes.groupby(level="FrameId"):
        truth = np.array([path[frame - 1] for path in discs.values() if frame <= len(path)]) - scene.RADIUS
        apart = np.linalg.norm(truth[:, None] - found[["X", "Y"]].to_numpy(), axis=2)
        ids = found.index.get_level_values("Id")
        score.update(range(len(truth)), ids, np.where(apart < 4, apart, np.nan), frameid=frame)
    figures = motmetrics.metrics.create().compute(score, metrics=["mota", "num_objects"])
    assert figures.iloc[0].tolist() == [1, 54]


def test_crops_keep_their_region_in_the_middle_and_are_black_without_it(finished, discs):
    for (region, path), channel in zip(discs.items(), (0, 2), strict=True):
        frames = media.decode(finished / f"crops/region-{region}.mp4", (64, 64))
        assert len(frames) == 30
        assert (frames[: len(path), 32, 32, channel] > 180).all()
        assert (frames[: len(path), 32, 32, 1] < 100).all()
        assert (frames[len(path) :] < 12).all()


def test_a_crop_does_not_shake_with_its_region():
    table = np.tile([0.0, 0, 100, 100, 80, 60, 4800, 1], (40, 1))
    table[::2, 2] += 6
    side, corners = crop_path(table)
    assert side == 104
    assert np.abs(np.diff(corners[:, 0])).max() < 1


def test_the_annotated_video_plays_everywhere(finished):
    video, sound = media.probe(finished / "annotated.mp4")["streams"]
    assert (video["codec_name"], video["pix_fmt"], sound["codec_name"]) == ("h264", "yuv420p", "aac")
    data = (finished / "annotated.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert media.beep_time(finished / "annotated.mp4") == pytest.approx(0.6, abs=0.02)


def test_the_manual_names_every_field_of_the_record(finished):
    record = json.loads((finished / "run.json").read_text())
    parts = [record[name] for name in ("input", "settings", "model", "camera", "outputs")]
    fields = set(record).union(*parts, *record["regions"])
    assert fields - set(re.findall(r"[`.](\w+)(?=`|\.)", MANUAL)) == set()


def test_the_manuals_code_reads_masks_of_several_chunks(tmp_path, monkeypatch):
    masks = np.random.default_rng(0).integers(0, 3, (2 * CHUNK + 1, 3, 5), np.uint8)
    rows = (Row(7 + number, number / 25, np.zeros((2, 8))) for number in range(len(masks)))
    write_store(tmp_path / "masks.npz", zip(rows, masks, strict=True))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], names)
    frames, read = zip(*names["read_masks"]("masks.npz"), strict=True)
    assert frames == tuple(range(7, 7 + len(masks)))
    assert np.array_equal(read, masks)
    assert np.array_equal([mask for _, mask in Store(tmp_path / "masks.npz").masks()], masks)
