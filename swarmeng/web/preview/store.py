"""The files that are being previewed. Each is sent once, and is then known by its digest."""

from __future__ import annotations

import hashlib
import tempfile
import threading
from collections import OrderedDict
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from starlette.exceptions import HTTPException

from swarmeng.inputs.formats import usual_suffix

from ..guard import MAX_UPLOAD_BYTES
from ..uploads import MAX_FILES

MAX_BYTES = 5 * MAX_UPLOAD_BYTES


class Stored(NamedTuple):
    name: str
    size: int


class Store:
    """A temporary folder, from which the files that have gone unused the longest are removed."""

    def __init__(self) -> None:
        self._root = tempfile.TemporaryDirectory(prefix="swarmeng-")
        self.folder = Path(self._root.name)
        self._files: OrderedDict[str, Stored] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, content: bytes) -> str:
        """Keep a file, and return its digest."""
        digest = hashlib.sha256(content).hexdigest()
        stored = Stored(digest + usual_suffix(content), len(content))
        with self._lock:
            if digest not in self._files:
                (self.folder / stored.name).write_bytes(content)
                self._files[digest] = stored
            self._files.move_to_end(digest)
            while len(self._files) > MAX_FILES or sum(file.size for file in self._files.values()) > MAX_BYTES:
                _, oldest = self._files.popitem(last=False)
                (self.folder / oldest.name).unlink(missing_ok=True)
        return digest

    def find(self, digest: str) -> Stored:
        """It is a 410 if the file is not kept, and the page then sends it again."""
        with self._lock:
            if digest not in self._files:
                raise HTTPException(HTTPStatus.GONE, "This file is no longer kept. Choose it again.")
            self._files.move_to_end(digest)
            return self._files[digest]

    def close(self) -> None:
        self._root.cleanup()
