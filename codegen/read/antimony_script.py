"""Run as a script: translates the Antimony file that is named, and writes the outcome to a JSON file.

The library keeps global state, brings a libsbml of its own and can crash, so this has a process of its own.
"""

import json
import sys
from pathlib import Path

import antimony


def main(source: str, outcome: str) -> None:
    loaded = antimony.loadAntimonyFile(source) >= 0
    sbml = antimony.getSBMLString(antimony.getMainModuleName()) if loaded else None
    try:
        error = None if sbml else antimony.getLastError()
    except UnicodeDecodeError as cut:  # The message quotes the first byte of a letter such as β.
        error = cut.object.decode(errors="replace")
    Path(outcome).write_text(json.dumps({"sbml": sbml, "error": error}), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
