"""Keep compiled templates between runs, since compiling them takes longer than filling them."""

import zlib
from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket, FileSystemBytecodeCache


class _Dispensable(FileSystemBytecodeCache):
    """A page is written all the same if the cache is damaged, gone or on a full disk."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # what is not a pickle can raise anything
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def template_cache(options: Path) -> FileSystemBytecodeCache | None:
    """In Jinja's temporary folder, which only this user can write to. None if there can be no such folder.

    Jinja notices an edited template, but not that the file with its `options` has changed.
    """
    try:
        return _Dispensable(pattern=f"roi-track-{jinja2.__version__}-{zlib.crc32(options.read_bytes()):x}-%s")
    except (OSError, RuntimeError):
        return None
