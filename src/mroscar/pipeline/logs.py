"""The last lines of a job's log, and finding the jobs that failed."""

from pathlib import Path

DONE, FAILED = "done", "failed:"


def failures(logs: Path, since: float) -> list[str]:
    """The message of each job that began after `since` and did not finish."""
    messages = []
    for log in sorted(logs.glob("*.log")):
        lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
        if log.stat().st_mtime < since or DONE in lines[-1:]:
            continue
        own = lines[lines.index(FAILED) + 1 :] if FAILED in lines else []
        stopped = [f"{log.stem} was stopped before it could say why. Look at its memory and time, and the disk."]
        messages += own or stopped
    return list(dict.fromkeys(messages))
