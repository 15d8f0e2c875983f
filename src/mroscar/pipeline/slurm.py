"""How to learn that a Slurm job has ended. Snakemake's plugin asks `sacct`, and waits for ever if that fails."""

import re
import subprocess

from mroscar.base.errors import InputError

_LONGEST_PAUSE = 180  # seconds between the plugin's questions
_PATIENCE = 60  # seconds for one of ours


def _answer(command: str) -> str | None:
    try:
        return subprocess.run(command.split(), capture_output=True, text=True, check=True, timeout=_PATIENCE).stdout
    except (OSError, subprocess.SubprocessError):
        return None


def status_command(chosen: str | None, first_pause: int) -> str:
    """The plugin's choice if that works, and else `squeue`, which knows an ended job only for MinJobAge seconds."""
    config = dict(re.findall(r"^(\w+) *= *(\S+)", _answer("scontrol show config") or "", re.MULTILINE))
    disabled = config.get("AccountingStorageType") in ("accounting_storage/none", "(null)")
    if not disabled and _answer("sacct -X --clusters all --noheader --name mroscar") is not None:
        return chosen or "sacct"
    age, needed = config.get("MinJobAge", "unknown"), max(3 * first_pause, _LONGEST_PAUSE + 20)
    if _answer("squeue --noheader --name mroscar") is None:
        cause = "squeue fails too"
    elif not age.isdigit() or int(age) < needed:  # below three first pauses, the plugin goes back to sacct
        cause = f"squeue may forget an ended job too soon: MinJobAge is {age}, and must be at least {needed} seconds"
    else:
        return "squeue"
    raise InputError(
        f"Slurm: sacct has no accounting to read, and {cause}. The run could wait for ever, so nothing was submitted. "
        "Ask your administrator, or run the whole study in one job: sbatch --wrap 'mroscar run study.yaml --cores 1'."
    )
