"""Files read within a limit, and written whole or not at all."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

from energyproc.errors import InputError

PathLike = str | os.PathLike[str]
_LONGEST_NAME = 255
"""In bytes, on every common file system."""


def write_files(contents: Mapping[Path, bytes], folder: Path | None = None) -> None:
    """Write every file beside its target, and only then move them all into place.

    `folder` is made first, if it is given and does not exist.
    """
    drafts: dict[Path, Path] = {}
    target = folder
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        for target, content in contents.items():
            if os.path.isdir(target):
                raise IsADirectoryError(0, "it is a folder")
            drafts[target] = target.with_name(f".{secrets.token_hex(6)}.part")
            with drafts[target].open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for target, draft in drafts.items():
            os.replace(draft, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Choose a file in an existing folder that you can write to."
        ) from error
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be made or written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if any(len(os.fsencode(part)) > _LONGEST_NAME for part in folder.parts):
        raise InputError(f"Cannot write into {folder}: the name is too long. Choose a shorter one.")
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        cause = "may not be written to" if nearest.is_dir() else "is a file"
        raise InputError(f"Cannot write into {folder}: {nearest} {cause}. Choose another folder.")


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace `path` whole or not at all."""
    write_files({Path(path): content.encode() if isinstance(content, str) else content})


def read_file(path: PathLike, limit: int) -> bytes:
    """The bytes of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else _at_most(file, limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise InputError(f"Cannot read {path!r}: {error}. Check the path.") from error
    if too_large or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit >> 20} MiB. Split the file.")
    return content


def _at_most(file: BinaryIO, size: int) -> bytes:
    """Read up to `size` bytes. `file.read(size)` would reserve them all, even for a small file."""
    known = os.fstat(file.fileno()).st_size  # 0 for a pipe
    parts = []
    while part := file.read(min(size, max(known, 1 << 20))):
        parts.append(part)
        size -= len(part)
        known = 0
    return b"".join(parts)
