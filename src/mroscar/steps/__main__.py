"""Runs one job: `python -m mroscar.steps FILES LOG`, with the rule's settings on standard input."""

import importlib
import json
import os
import sys
import traceback
import warnings
from pathlib import Path

from mroscar.errors import InputError
from mroscar.joblog import DONE, FAILED


def _explain(error: BaseException) -> list[str]:
    if isinstance(error, InputError):
        return str(error).splitlines()
    if isinstance(error, MemoryError):
        return ["The job ran out of memory."]
    if isinstance(error, OSError) and error.errno:
        where = f" ({error.filename})" if error.filename else ""
        return [
            f"A file could not be read or written{where}: {os.strerror(error.errno)}. No output was kept."
        ]
    # The text of an error that we did not foresee may quote a patient's cell.
    frames = [
        f"  {Path(frame.filename).name}:{frame.lineno} in {frame.name}"
        for frame in traceback.extract_tb(error.__traceback__)
    ]
    return [
        f"A fault in mroscar ({type(error).__name__}). MROSCAR_DEBUG=1 shows its text, which may quote data.",
        *frames,
    ]


def main() -> int:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS"):
        os.environ[variable] = "1"  # before NumPy loads, so that no result depends on the cores
    debugging = os.environ.get("MROSCAR_DEBUG")
    if not debugging:
        warnings.simplefilter("ignore")
    files, request = json.loads(sys.argv[1]), json.load(sys.stdin)
    log = Path(sys.argv[2])
    lines = [f"step {request['step']}"]
    try:
        log.write_text(f"{lines[0]}\n", encoding="utf-8")
        from mroscar.steps.job import Job

        with Job(request, files, log.parent.parent) as job:
            importlib.import_module(f"mroscar.steps.{request['step']}").run(job)
        lines += [*job.log, DONE]
    except Exception as error:
        if debugging:
            raise
        print(*(message := _explain(error)), sep="\n", file=sys.stderr)
        lines += [FAILED, *message]
    try:
        log.write_text("\n".join([*lines, ""]), encoding="utf-8")
    except OSError as error:
        print(*_explain(error), file=sys.stderr)
        return 1
    return int(lines[-1] != DONE)


if __name__ == "__main__":
    status = main()
    sys.stderr.flush()
    os._exit(status)  # every file is closed, and unloading the libraries would take a quarter of a second
