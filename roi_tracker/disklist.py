"""What waits on disk for a later step, so that memory does not grow with the clip."""

import pickle
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar

Item = TypeVar("Item")


class DiskList(Generic[Item]):
    """Only ever reads back the nameless temporary file that it wrote itself."""

    def __init__(self, folder: Path) -> None:
        self._file, self._count = tempfile.TemporaryFile(dir=folder), 0  # noqa: SIM115  # see close

    def add(self, item: Item) -> None:
        pickle.dump(zlib.compress(pickle.dumps(item), 1), self._file)
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.loads(zlib.decompress(pickle.load(self._file)))

    def close(self) -> None:
        self._file.close()
