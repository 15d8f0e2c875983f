"""The whole demo on 2 cores, and ten times its EHR. `python -m tests.benchmarks.pipeline`

Both times include writing the synthetic files. Memory is the peak of the largest job.
"""

import os
import subprocess
import sys
import tempfile
import time

from tests.helpers import ROOT, demo_study, write_study


def measure(folder):
    """Wall seconds, and gigabytes."""
    words = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        ROOT / "Snakefile",
        "--configfile",
        "study.yaml",
        "--cores",
        "2",
    ]
    start = time.perf_counter()
    run = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(run.pid, 0)
    assert status == 0, "the run failed"
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


seconds = {}
for scale in (1, 10):
    with tempfile.TemporaryDirectory() as folder:
        write_study(folder, demo_study(scale, 1))
        seconds[scale], memory = measure(folder)
        idle = min(measure(folder)[0] for _ in range(2))
        print(
            f"EHR × {scale}: {seconds[scale]:.0f} s, {memory:.2f} GB; "
            f"{seconds[scale] / idle:.0f} times a no-op call of {idle:.1f} s"
        )
print(f"Ten times the EHR takes {seconds[10] / seconds[1]:.1f} times as long")
