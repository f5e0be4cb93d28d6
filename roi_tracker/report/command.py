"""What to type to repeat a run."""

from roi_tracker.results.record import EXPORT_FILES, Record
from roi_tracker.settings import DEFAULT_EXPORTS, Outputs, Settings
from roi_tracker.text import command_line

_OPTIONS = ("k", "preset", "lam", "seed", "start", "end", "crop", "fps")


def repeat_command(record: Record) -> str:
    """A shell command, or a Python call for frames in memory. Of the defaults, only k is spelled out."""
    usual = {name: getattr(Settings(), name, None) for name in _OPTIONS} | {"k": None}
    options = {name: record["settings"][name] for name in _OPTIONS if record["settings"][name] != usual[name]}
    path = record["input"]["path"]
    if path is None:
        arguments = ", ".join(f"{name}={_literal(name, value)}" for name, value in options.items())
        return f"roi_tracker.track(frames, {arguments})"

    exports = [name for name, file in EXPORT_FILES.items() if file in record["files"]]
    if set(exports) != set(DEFAULT_EXPORTS):
        options["export"] = exports
    if record["outputs"].get("style", Outputs.style) != Outputs.style:
        options["style"] = record["outputs"]["style"]
    words = [word for name, value in options.items() for word in (f"--{name}", _word(value))]
    if record["outputs"].get("trails"):
        words.append("--trails")
    return command_line(["roi-track", *([*words, "--", path] if path.startswith("-") else [path, *words])])


def _word(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return f"{value:.9f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)


def _literal(name: str, value: object) -> str:
    """A rate is stored as text such as 30000/1001, which is Python as it stands."""
    return str(value) if name == "fps" else repr(tuple(value) if isinstance(value, list) else value)
