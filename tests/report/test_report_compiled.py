"""A page is the same whatever has happened to the compiled templates that an earlier run kept."""

import shutil
import tempfile

import pytest
from jinja2 import DictLoader, Environment

from roi_tracker.report.compiled import template_cache


@pytest.fixture
def fill(tmp_path, monkeypatch):
    """As a new run would, with its options in a file. `meanwhile` comes once the cache has been opened."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))

    def run(template="<p>{{ name }}", escape=True, meanwhile=lambda: None):
        (tmp_path / "options").write_text(f"autoescape={escape}")
        cache = template_cache(tmp_path / "options")
        pages = Environment(loader=DictLoader({"page": template}), autoescape=escape, bytecode_cache=cache)
        meanwhile()
        return pages.get_template("page").render(name="<b>")

    return run


def test_a_second_run_compiles_nothing(fill, monkeypatch):
    fill()
    monkeypatch.delattr(Environment, "compile")
    assert fill() == "<p>&lt;b&gt;"


def test_other_options_or_another_template_are_compiled_anew(fill):
    assert [fill(escape=False), fill(), fill("<i>{{ name }}")] == ["<p><b>", "<p>&lt;b&gt;", "<i>&lt;b&gt;"]


def test_a_cache_cut_short_anywhere_does_no_harm(fill, tmp_path):
    fill()
    (kept,) = (tmp_path / "temp").rglob("roi-track-*")
    whole = kept.read_bytes()
    for length in range(0, len(whole), 23):
        kept.write_bytes(whole[:length])
        assert fill() == "<p>&lt;b&gt;"
    assert kept.stat().st_size > length


def test_a_page_needs_no_temporary_folder(fill, tmp_path):
    assert fill(meanwhile=lambda: shutil.rmtree(tmp_path / "temp")) == "<p>&lt;b&gt;"
    assert fill() == "<p>&lt;b&gt;"
