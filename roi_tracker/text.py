"""Users' text, kept as text in spreadsheets and commands."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable

FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def printable(text: str) -> str:
    """One line that any file or terminal can take, whatever bytes a file name holds."""
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "\ufffd", text)


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not run: an apostrophe goes before what looks like a formula."""
    is_formula = text.startswith(FORMULA_START) and not re.fullmatch(r"[+-]\d+(\.\d+)?", text)
    return f"'{text}" if is_formula else text


def command_line(words: Iterable[str]) -> str:
    """The words quoted for this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
