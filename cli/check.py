"""`codegen check`"""

import os
import warnings

from burstgen.base.errors import BurstgenWarning
from burstgen.cli.model_options import Model, Specs


def check(model: Model, spec: Specs = None) -> None:
    """Show what a model holds, and every problem with it.

    \b
    Example:
      codegen check download.omex
    """
    from burstgen.codegen import build
    from burstgen.codegen.emit.printing import comment
    from burstgen.codegen.read import summary
    from burstgen.codegen.read.cautions import cautions
    from burstgen.codegen.read.reading import examine
    from burstgen.runtime.built.store import MANIFEST

    if os.path.isfile(os.path.join(model, MANIFEST)):  # noqa: PTH113, PTH118  pathlib raises on overlong names.
        print(summary.built_contents(build(model, spec)))
    else:
        reading = examine(model, spec or ())
        if reading.model is not None:
            print(summary.contents(reading.model))
            if reading.contents and reading.contents.origin:
                print(comment(f"From the archive: {reading.contents.origin}"))
            print(f"Spec: {', '.join(reading.specs) or 'none'}", flush=True)
            for caution in cautions(reading.model) if reading.spec_is_read else ():
                warnings.warn(caution, BurstgenWarning, stacklevel=1)
        reading.problems.raise_any()
    print("No errors.")
