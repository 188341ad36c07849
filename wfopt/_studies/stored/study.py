"""Reads back a saved result."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import Any

from wfopt._errors import InputError
from wfopt._inputs.json_file import read_json
from wfopt._organization.organization import require_format
from wfopt._presentation.output import RESULT_FORMAT
from wfopt._studies.stored.kinds import KINDS
from wfopt._studies.stored.reading import DAMAGED, Reader
from wfopt._tables.text import as_path
from wfopt._values import Caution


def load_result(path: str | PathLike[str]) -> Any:
    """Read back the JSON of a solve, a roadmap or a hedge, with the model that it was made from.

    The result is of the kind that its study gave. It is not solved or checked again, and it has the
    warnings and notes that it was saved with.
    """
    document = read_json(as_path(path))
    if not isinstance(document, dict) or str(document.get("kind")) not in KINDS:
        raise InputError(
            f"{path}: this is not the result of a solve, a roadmap or a hedge. Give a JSON file that one of them wrote."
        )
    require_format(document.get("format"), RESULT_FORMAT, str(path))

    kind = KINDS[document["kind"]]
    reader = Reader(str(path), kind.tables)
    values = reader.arguments(kind.result, document)
    warnings = reader.checked(set[str], document.get("warnings", ()), ("warnings",))
    notes = tuple(Caution(note) if note in warnings else note for note in values.get("notes", ()))
    # What was doubted while the input was read cannot be told from the rows, and holds for any later use of them.
    cautions = [note for note in notes if isinstance(note, Caution)]
    org = replace(values["organization"], notes=tuple(dict.fromkeys((*cautions, *values["organization"].notes))))

    values.update(notes=notes, organization=org, _document=document)
    result = kind.result(**values)
    if faults := [f"{path}: {fault}. {DAMAGED}" for fault in kind.faults(result)]:
        raise InputError(faults)
    return result
