"""The `mroscar` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version

from mroscar.errors import InputError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mroscar", description="From trial and EHR files to a report on who benefits."
    )
    parser.add_argument("--version", action="version", version=f"mroscar {version('mroscar')}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="run a study")
    run.add_argument("study", help="the study file")
    run.add_argument("snakemake", nargs=argparse.REMAINDER, help="any Snakemake arguments, such as --cores 4")
    return parser


def _dispatch(options: argparse.Namespace) -> int:
    """Each command imports what it needs, so that the others stay quick to start."""
    from mroscar.launcher import run

    run(options.study, options.snakemake)


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _dispatch(_parser().parse_args(arguments))
    except InputError as error:
        print(error, file=sys.stderr)
        return 1
