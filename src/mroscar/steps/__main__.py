"""Runs one job: `python -m mroscar.steps FILES LOG`, with the rule's settings on standard input."""

import importlib
import json
import os
import sys
import warnings
from pathlib import Path

from mroscar.base.errors import explain
from mroscar.pipeline.logs import DONE, FAILED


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
        from mroscar.pipeline.job import Job

        with Job(request, files, log.parent.parent) as job:
            importlib.import_module(f"mroscar.steps.{request['step']}").run(job)
        lines += [*job.log, DONE]
    except Exception as error:
        if debugging:
            raise
        print(*(message := explain(error)), sep="\n", file=sys.stderr)
        lines += [FAILED, *message]
    try:
        log.write_text("\n".join([*lines, ""]), encoding="utf-8")
    except OSError as error:
        print(*explain(error), file=sys.stderr)
        return 1
    return int(lines[-1] != DONE)


if __name__ == "__main__":
    status = main()
    sys.stderr.flush()
    os._exit(status)  # every file is closed, and unloading the libraries would take a quarter of a second
