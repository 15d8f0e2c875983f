"""One run at a time writes a results folder."""

import fcntl
import os
from pathlib import Path

from mroscar.base.errors import InputError


def lock(results: Path) -> bool:
    """Hold the folder until this process ends, however it ends. False on a file system without locks."""
    try:
        results.mkdir(parents=True, exist_ok=True)
        handle = os.open(results / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise InputError(f"{results}: cannot be written ({error.strerror}). Run from a folder of your own.") from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(handle)
        if isinstance(error, BlockingIOError):
            raise InputError(f"{results}: another run of this study is under way.") from None
        return False
    return True
