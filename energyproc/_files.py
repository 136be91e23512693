"""Files found by a pattern, read within a limit, and written whole or not at all."""

import errno
import glob
import os
import re
import secrets
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from energyproc.errors import InputError

PathLike = str | os.PathLike[str]
MOST_TABLE_BYTES = 100 << 20
"""The size of the largest table that is read, and so of the largest that is written."""
_LONGEST_NAME = 255
"""In bytes, on every common file system."""
DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT)
_IF_LOCKED = "If it is open in Excel or another program, close it and try again."
_LITTER = re.compile(r"~\$.*|~.*\.tmp|.*~|desktop\.ini|thumbs\.db", re.IGNORECASE)
"""Office's lock files and drafts, editors' backups, and what Windows keeps about a folder."""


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
        remedy = _remedy_for_writing(target, error)
        raise InputError(f"Cannot write {target}: {error.strerror or error}. {remedy}") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _remedy_for_writing(target: Path | None, error: OSError) -> str:
    if error.errno in DISK_IS_FULL:
        return "Make room on that disk, or choose another."
    if target is not None and _may_be_locked(target, error):
        return f"{_IF_LOCKED} Otherwise choose a file that you can write to."
    return "Choose a file in an existing folder that you can write to."


def _may_be_locked(path: PathLike, error: OSError) -> bool:
    """Windows reports a file that another program has open as a lack of permission."""
    return error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY) and os.path.isfile(path)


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


def matching(pattern: str, folder: Path) -> list[Path]:
    """What matches a pattern that starts from a folder, without lock files and hidden files."""
    # `glob` itself passes over names that start with a dot.
    paths = (folder / name for name in sorted(glob.glob(pattern, root_dir=folder)))
    return [path for path in paths if not _LITTER.fullmatch(path.name) and not _is_hidden(path)]


def _is_hidden(path: Path) -> bool:
    """Whether Windows marks a file as hidden."""
    return bool(getattr(path.lstat(), "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN)


def read_file(path: PathLike, limit: int) -> bytes:
    """The bytes of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else _at_most(file, limit + 1)
    except OSError as error:
        remedy = "Check the path."
        if _may_be_locked(path, error):
            remedy = f"{_IF_LOCKED} Otherwise check that you may read it."
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from error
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
