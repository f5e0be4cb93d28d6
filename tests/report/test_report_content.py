"""What the reports compute, against values worked out on paper."""

import shlex
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from made_up import film, pixels, result, two_squares

from roi_tracker.cli.arguments import make_parser
from roi_tracker.report import plots, stills, wording
from roi_tracker.report.cells import map_cells
from roi_tracker.report.command import repeat_command
from roi_tracker.report.moments import doubtful_moments
from roi_tracker.report.regions import dwell
from roi_tracker.report.tracks import Tracks
from roi_tracker.results.record import settings_entry
from roi_tracker.results.store import FILENAME, Store
from roi_tracker.settings import Settings
from roi_tracker.video import Selection, open_clip


@pytest.fixture
def stored(tmp_path):
    def make(*arguments, **options):
        record = result(tmp_path / "result", tmp_path / "gone.mp4", *arguments, exports=(), **options)
        store = Store(tmp_path / "result" / FILENAME)
        return store, record, Tracks.read(store, record)

    return make


def test_a_path_breaks_at_gaps_and_keeps_lone_points():
    right, down = np.array([0, 0.1, np.nan, 0.5]), np.array([1, 0.8, 0, 0.5])
    assert plots.path(right, down) == "M0 1000l100-200M500 500l0 0"


def test_bins_leave_out_absences():
    means = plots.binned(np.array([1, 3, np.nan, 5, np.nan, np.nan]), 3)
    np.testing.assert_array_equal(means, [2, 5, np.nan])


def test_axes_have_round_ticks():
    assert plots.axis_from_zero(27).ticks == [(0, "0"), (33.33, "10"), (66.67, "20"), (100, "30")]
    assert plots.clock_axis(50, 250).ticks == [(5, "1:00"), (35, "2:00"), (65, "3:00"), (95, "4:00")]


def test_rounding_does_not_mislead():
    assert [wording.percent(each) for each in (0, 0.001, 0.999, 1)] == ["0%", "under 1%", "99%", "100%"]
    assert [wording.clock(each) for each in (59.97, 3723.5)] == ["1:00.0", "1:02:03.5"]


def test_speed_is_in_pixels_a_second_and_unknown_in_absence(stored):
    *_, tracks = stored()
    np.testing.assert_allclose(tracks.speeds(1), 25)
    np.testing.assert_array_equal(tracks.speeds(2), [0] * 74 + [np.nan] * 25)


def test_the_heat_map_peaks_where_the_region_stayed_within_the_crop(stored):
    settings = Settings(2, selection=Selection(crop=(60, 40, 64, 64)))
    *_, tracks = stored(lambda frame: {1: (100, 80, 1) if frame < 80 else (70, 50, 1)}, settings=settings)
    heat = dwell(tracks, 1)
    assert np.unravel_index(heat.argmax(), heat.shape) == (44, 44)
    assert heat[14, 14] == pytest.approx(20 / 80)


def test_close_doubts_are_one_moment_and_the_gravest_are_kept(stored):
    low = {10: 0.4, 12: 0.2, 50: 0.45, 90: 0.0}
    *_, tracks = stored(lambda frame: {1: (20, 20, low.get(frame, 0.5))})
    moments, count = doubtful_moments(tracks, most=2)
    assert count == 3
    found = [(each.start, each.seconds, each.worst_time) for each in moments]
    np.testing.assert_allclose(found, [(0.4, 0.12, 0.5), (3.6, 0.04, 3.62)])


def test_cells_group_by_who_is_there_and_when(stored):
    store, _, tracks = stored(lambda frame: {1: (20, 20, 1)} if frame < 60 else {2: (120, 80, 1)})
    background, *places = map_cells(store, tracks).groups
    assert (background.background, background.visitor, background.colour) == (1, None, None)
    found = {each.visitor: (each.background, each.stability, each.cells) for each in places}
    assert found == {
        1: (0.4, 1, "M3 3H5v1H3zM3 4H5v1H3z"),
        2: (0.6, 1, "M18 12H20v1H18zM18 13H20v1H18z"),
    }


@pytest.mark.parametrize("start", [0, 10])
def test_a_latecomer_is_pictured_in_its_own_frame(stored, tmp_path, monkeypatch, start):
    monkeypatch.setattr(stills, "_OPENING_PIXELS", 160 * 120 * 5)
    settings = Settings(3, selection=Selection(start=start / 25))
    store, record, tracks = stored(
        lambda frame: {1: (20, 20, 1), **({2: (90, 60, 1)} if frame == 80 else {})},
        range(start, 100),
        settings,
    )
    clip = open_clip(film(tmp_path / "film.mp4"), settings.selection)
    portraits = stills.take_stills(store, record, tracks, lambda: clip).portraits
    assert np.median(pixels(portraits[1])) == pytest.approx(2 * start, abs=1)
    assert np.median(pixels(portraits[2])) == pytest.approx(160, abs=1)


def test_the_command_parses_back_to_the_same_run():
    selection = Selection(0.00001, 83.5, (1, 2, 30, 40), Fraction(30000, 1001))
    record = {
        "input": {"path": "-it's $here.mp4"},
        "settings": settings_entry(Settings("auto", "fine", 0.0, 7, selection)),
        "outputs": {"style": "boxes", "trails": True},
        "files": {"masks.npz": 0, "report.html": 0, "masks": 0},
    }
    program, *words = shlex.split(repeat_command(record))
    got = make_parser().parse_args(words)
    assert (program, [str(each) for each in got.inputs]) == ("roi-track", ["-it's $here.mp4"])
    assert (got.k, got.preset, got.lam, got.seed) == ("auto", "fine", 0, 7)
    assert Selection(got.start, got.end, got.crop, got.fps) == selection
    assert (got.export, got.style, got.trails) == (("masks", "report"), "boxes", True)


def test_frames_in_memory_are_repeated_in_python():
    settings = settings_entry(Settings(3, selection=Selection(crop=(1, 2, 3, 4), fps=Fraction(30))))
    command = repeat_command({"input": {"path": None}, "settings": settings})
    assert command == "roi_tracker.track(frames, k=3, crop=(1, 2, 3, 4), fps=30)"


@pytest.mark.parametrize(
    ("regions", "frames", "most_bytes"), [(2, 10_000, 120_000), (15, 10_000, 500_000), (255, 300, 2_500_000)]
)
def test_the_page_stays_small(tmp_path, regions, frames, most_bytes):
    chance = np.random.default_rng(0)
    places = (np.abs(chance.integers(-3, 4, (frames, regions, 2)).cumsum(axis=0) % 200 - 100)).tolist()
    confidences = chance.random((frames, regions)).tolist()

    def squares(frame):
        return {each + 1: (*places[frame][each], confidences[frame][each]) for each in range(regions)}

    result(tmp_path / "result", tmp_path / "gone.mp4", squares, range(frames), Settings(regions + 1))
    page = (tmp_path / "result" / "report.html").read_bytes()
    assert page.count(b'class="portrait"') == regions
    assert len(page) < most_bytes


def test_one_frame_loads_no_clustering(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "roi_tracker.stkm.phase2", None)
    result(tmp_path / "result", tmp_path / "gone.mp4", two_squares, range(1))
    assert 'id="region-2"' in (tmp_path / "result" / "report.html").read_text(encoding="utf-8")


def test_the_shared_parts_load_no_video_library(request):
    code = "import sys, roi_tracker.report.page, roi_tracker.report.plots; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=request.config.rootpath, text=True)
    assert {"av", "cv2", "torch", "scipy"}.isdisjoint(loaded.split())
