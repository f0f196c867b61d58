"""What the two commands share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from burstgen.base.errors import BurstgenError


def new_parser(module: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    parser.add_argument("data", type=Path, help="the folder of the authors' .mat files")
    parser.add_argument("--threads", type=int, help="default: one a core")
    return parser


def run_command(main: Callable[[], None]) -> None:
    try:
        main()
    except BurstgenError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
