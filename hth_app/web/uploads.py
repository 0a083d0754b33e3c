"""A visitor's files, in a private folder that goes when they do."""

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from hth_core import InputError

_SEVERAL = "uploaded files"


class Upload:
    """`name` is the one file, or the folder that holds several, beneath `folder`."""

    def __init__(self, files: Sequence[tuple[str, bytes | memoryview]]) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="hth-upload-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        names = [PurePosixPath(name.replace("\\", "/")).name for name, _ in files]
        if len(set(names)) < len(names):
            raise InputError("Two of these files have the same name. Upload their folder as a zip file.")
        self.name = names[0] if len(names) == 1 else _SEVERAL
        inside = self.folder if len(names) == 1 else self.folder / _SEVERAL
        inside.mkdir(exist_ok=True)
        for name, (_, content) in zip(names, files, strict=True):
            try:
                (inside / name).write_bytes(content)
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", None) or "its name is not allowed"
                raise InputError(f"Could not store {name!r}: {cause}. Rename it, or try again.") from None
