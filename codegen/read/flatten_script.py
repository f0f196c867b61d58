"""Run as a script: flattens the `comp` file that is named, and prints the outcome as JSON.

libsbml crashes on some faulty hierarchies, so this has a process of its own.
"""

import json
import sys

import libsbml


def main(path: str) -> None:
    document = libsbml.readSBMLFromFile(path)
    for category in (libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, libsbml.LIBSBML_CAT_MODELING_PRACTICE):
        document.setConsistencyChecks(category, False)
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    done = document.convert(options) == libsbml.LIBSBML_OPERATION_SUCCESS
    log = [document.getError(n) for n in range(document.getNumErrors())]
    errors = [
        (error.getLine(), error.getErrorId(), error.getMessage(), error.getShortMessage())
        for error in log
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
    ]
    json.dump({"sbml": document.toSBML() if done and not errors else None, "errors": errors}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
