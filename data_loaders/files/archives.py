"""Zip, tar and compressed files as nodes. A member is unpacked only when a reader asks for it."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from data_loaders import limits
from data_loaders.files.kinds import COMPRESSED_SUFFIX, is_raw, kind_of
from data_loaders.files.nodes import HEAD_BYTES, Node, is_litter
from hth_core.support.errors import InputError

_DECOMPRESSORS: dict[str, Callable[[Path], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_CHUNK = 2**20
# Going back in a compressed tar means starting again, so small members are kept as they go by.
_KEEP_EACH, _KEEP_IN_ALL = 32 * 2**20, 512 * 2**20


class Packed(Node):
    is_folder = False

    def __init__(self, name: str, parent: Node, opener: Callable[[], Any], packed_size: int) -> None:
        super().__init__(name, parent, parent.scratch)
        self._open = opener
        self._packed_size = packed_size
        self._path: Path | None = None

    @cached_property
    def head(self) -> bytes:
        with self._path.open("rb") if self._path else self._open() as file:
            return file.read(HEAD_BYTES)

    def path(self) -> Path:
        if self._path is None:
            path = self.scratch.new_path(self.name)
            with self._open() as packed, path.open("wb") as unpacked:
                while chunk := packed.read(_CHUNK):
                    self.scratch.spend(len(chunk))
                    limits.check_packing(self.name, self._packed_size, unpacked.tell() + len(chunk))
                    unpacked.write(chunk)
            self._path = path
        return self._path


def unpacked(file: Node) -> Node:
    """An archive as a folder, a compressed file as the file inside, and any other file as it is."""
    kind = kind_of(file)
    if kind == "zip":
        return _zip(file)
    if kind == "tar":
        return _tar(file, partial(Path.open, file.path(), "rb"))
    if kind not in _DECOMPRESSORS:
        return file
    opener = partial(_DECOMPRESSORS[kind], file.path())
    name = COMPRESSED_SUFFIX.sub("", file.name)
    inner = Packed(name, file.parent or file, opener, file.size())
    return _tar(file, opener) if kind_of(inner) == "tar" else inner


def checked_zip(file: Node) -> zipfile.ZipFile:
    archive = file.scratch.enter_context(zipfile.ZipFile(file.path()))
    limits.check_files(len(archive.infolist()))
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise InputError(f"{file.name} is protected by a password. Unpack it yourself and open the result.")
    wanted = (member.file_size for member in archive.infolist() if not is_raw(member.filename))
    limits.check_packing(file.name, file.size(), sum(wanted))
    return archive


def _zip(file: Node) -> Node:
    archive = checked_zip(file)
    top = Node(file.name, None, file.scratch)
    for member in archive.infolist():
        is_link = member.external_attr >> 28 == 0o12
        if not member.is_dir() and not is_link:
            _add(top, member.filename, partial(archive.open, member), member.compress_size)
    return top


class _ShortReads(io.BufferedReader):
    """tarfile reads a header whole, however long it claims to be."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= 4 * _CHUNK:
            raise tarfile.ReadError("oversized header")
        return super().read(size)


def _tar(file: Node, opener: Callable[[], Any]) -> Node:
    stream = file.scratch.enter_context(_ShortReads(opener()))
    archive = file.scratch.enter_context(tarfile.TarFile(fileobj=stream))
    top = Node(file.name, None, file.scratch)
    size, kept = file.size(), 0
    for count, member in enumerate(archive, 1):
        limits.check_files(count)
        limits.check_packing(file.name, size, member.offset_data + member.size)
        node = _add(top, member.name, partial(archive.extractfile, member), size) if member.isfile() else None
        if node and member.size <= _KEEP_EACH and kept < _KEEP_IN_ALL and not is_raw(node.name):
            kept += node.size()
        elif node:
            _ = node.head
    # tarfile takes a cut between members for the end, which would lose units unnoticed.
    stream.seek(archive.offset)
    if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        raise tarfile.ReadError("no end-of-archive block")
    # A compressed stream's checksum is tested only at its end.
    while stream.read(_CHUNK):
        limits.check_packing(file.name, size, stream.tell())
    return top


def _add(top: Node, name: str, opener: Callable[[], Any], packed_size: int) -> Node | None:
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]
    if not parts or any(map(is_litter, parts)):
        return None
    folder = top
    for part in parts[:-1]:
        folder = folder.entries.setdefault(part, Node(part, folder, top.scratch))
    folder.entries[parts[-1]] = member = Packed(parts[-1], folder, opener, packed_size)
    return member
