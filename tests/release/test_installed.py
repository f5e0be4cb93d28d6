"""The wheel, built from the sdist, works where the source cannot be seen."""

import os
import subprocess
import sys
import sysconfig
import urllib.request
from pathlib import Path

ROOT = Path(__file__).parents[2]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_the_review_page(command, work):
    get, page = (
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open,
        ROOT / "roi_tracker/review/page",
    )
    with subprocess.Popen(command, cwd=work, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            for file in page.rglob("*.*"):
                with get(f"{address}page/{file.relative_to(page).as_posix()}") as answer:
                    assert answer.read() == file.read_bytes()
            with get(f"{address}clips/0/frames/5") as answer:
                assert answer.headers["Frame-Number"] == "5"
        finally:
            server.terminate()


def test_the_commands_run_from_the_wheel(tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env", "platbase": tmp_path / "env"})
    site, scripts = Path(paths["purelib"]), Path(paths["scripts"])
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        scripts / "python",
        "install",
        "--no-deps",
        *tmp_path.glob("dist/*.whl"),
    )
    # It borrows this environment's libraries, but not the .pth file there that leads to the checkout.
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    def installed():
        files = (path for path in (site / "roi_tracker").rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(site).as_posix(): path.is_file() and path.read_bytes() for path in files}

    before, work = installed(), tmp_path / "work"
    work.mkdir()
    assert "roi_tracker/py.typed" in before
    assert run(
        scripts / "python", "-c", "import roi_tracker; print(roi_tracker.__file__)", cwd=work
    ).startswith(str(site))
    run(scripts / "roi-track", "--sample", cwd=work)
    run(
        scripts / "roi-track",
        "fish.mp4",
        "--k",
        3,
        "--end",
        0.2,
        "--preset",
        "paper",
        "-o",
        "blocks",
        cwd=work,
    )
    run(scripts / "roi-track", "fish.mp4", "--k", 3, "-o", "out", cwd=work)
    run(scripts / "roi-track-points", "out/fish/tracks.csv", "--k", 2, "-o", "groups", cwd=work)
    for page in ("blocks/fish", "out/fish", "groups"):
        assert "</html>" in (work / page / "report.html").read_text(encoding="utf-8")
    check_the_review_page([scripts / "roi-track-review", "out/fish", "--no-browser"], work)
    assert installed() == before
