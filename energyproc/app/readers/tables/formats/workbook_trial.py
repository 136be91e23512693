"""Opening a doubtful workbook in a process of its own, under a cap on memory.

The native reader writes out repeated cells and shared texts before anything can be counted, and
ends the whole process when memory runs out.
"""

import logging
import os
import subprocess
import sys
from pathlib import Path

from energyproc.errors import InputError

log = logging.getLogger(__name__)

_MEMORY, _MEMORY_PER_BYTE = 256 << 20, 40
_SECONDS, _SECONDS_PER_BYTE = 10, 2e-6
_OUT_OF_MEMORY = 70
_TRIAL = f"""
import io, resource, sys
sys.path[:] = sys.argv[2:]
from python_calamine import CalamineWorkbook

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
try:
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    kept = [book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in book.sheet_names]
except Exception as error:
    sys.exit({_OUT_OF_MEMORY} if isinstance(error, MemoryError) else 0)
except BaseException as panic:
    sys.exit({_OUT_OF_MEMORY} if "null" in str(panic).lower() else 0)
"""
"""Damage of other kinds ends it well, and is then reported by the real reading."""


def try_out(path: Path, content: bytes) -> None:
    """Refuse a workbook that needs far more memory or time than its size accounts for."""
    memory = _MEMORY + _MEMORY_PER_BYTE * len(content)
    seconds = _SECONDS + _SECONDS_PER_BYTE * len(content)
    remedy = "Delete repeated or stray cells and long texts, or save the sheet as CSV."
    if sys.platform != "linux" or not sys.executable or getattr(sys, "frozen", False):
        return  # there is no cap on memory, or no interpreter to start
    command = [sys.executable, "-I", "-S", "-c", _TRIAL, str(memory), *map(str, sys.path)]
    try:
        trial = subprocess.run(
            command, input=content, capture_output=True, timeout=seconds, env=_environment()
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} takes more than {seconds:.0f} s to open. {remedy}") from None
    except OSError as error:
        log.debug("%s is opened without a trial: %s", path, error)
        return
    was_killed = trial.returncode < 0
    if was_killed or trial.returncode == _OUT_OF_MEMORY:
        raise InputError(
            f"{path} needs more than {memory >> 20} MiB of memory to open, which is too much for "
            f"a file of its size. {remedy}"
        )


def _environment() -> dict[str, str]:
    """Writing a backtrace needs memory too, and can hang without it."""
    return {**os.environ, "RUST_BACKTRACE": "0"}
