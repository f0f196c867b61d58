"""Reading a record that burstgen stored as JSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from burstgen.base.errors import DataError
from burstgen.base.spec import Record

R = TypeVar("R", bound=Record)


class Damaged(DataError):
    """The file is not what burstgen wrote."""


def read_json(path: Path, kind: type[R], without: Sequence[str] = ()) -> R:
    """`kind` has its newest `format` as a default. `without` are keys that only earlier formats had."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > kind.model_fields["format"].default:
            raise DataError(
                f"{path}: format {content['format']} is newer than this burstgen reads. Upgrade burstgen."
            )
        return kind.model_validate({key: value for key, value in content.items() if key not in without})
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise Damaged(f"{path}: damaged, or not written by burstgen. Run again in a new folder.") from error
