"""Results that were saved as JSON."""

from __future__ import annotations

from dataclasses import MISSING, fields
from os import PathLike
from typing import Any, get_type_hints

import pandas as pd
from pydantic import ValidationError, create_model

from wfopt._errors import InputError
from wfopt._inputs.json_file import read_json
from wfopt._organization.organization import require_format, validate
from wfopt._presentation.output import RESULT_FORMAT
from wfopt._studies.solve.result import Result
from wfopt._studies.steady.plan_table import PLAN_COLUMNS
from wfopt._tables.text import as_path


def load_result(path: str | PathLike[str]) -> Result:
    """Read back the JSON of a solve, with the model that it was made from. It is not solved or checked again."""
    document = read_json(as_path(path))
    if not isinstance(document, dict) or document.get("kind") != Result._kind:
        raise InputError(f"{path}: this is not the result of a solve. Give a file that wfopt solve --out wrote.")
    require_format(document.get("format"), RESULT_FORMAT, str(path))

    cells: dict[str, Any] = {name: (str if name in ("unit", "level") else float | None, ...) for name in PLAN_COLUMNS}
    plan_row = create_model("PlanRow", **cells)
    types = get_type_hints(Result) | {"plan": list[plan_row], "organization": dict[str, Any]}  # type: ignore[valid-type]
    # Keys that were added to the format have a default.
    defaults = {field.name: field.default for field in fields(Result) if field.default is not MISSING}
    keys: dict[str, Any] = {name: (kind, defaults.get(name, ...)) for name, kind in types.items() if name[0] != "_"}
    try:
        values: dict[str, Any] = dict(create_model("Stored", **keys).model_validate(document))
    except ValidationError as faults:
        raise InputError(
            [
                f"{path}, {'.'.join(map(str, fault['loc']))}: {fault['msg']}. The file is damaged; solve again."
                for fault in faults.errors()
            ]
        ) from None

    org = validate(values["organization"], f"{path}, organization", trusted=True)
    plan = pd.DataFrame(map(dict, values["plan"]), columns=PLAN_COLUMNS).astype(dict.fromkeys(PLAN_COLUMNS[2:], float))
    if list(zip(plan.unit, plan.level, strict=True)) != org._levels.keys:
        raise InputError(f"{path}: the plan's levels are not the model's. The file is damaged; solve again.")
    values.update(plan=plan, organization=org, _unrecorded=frozenset({*keys, "warnings"} - document.keys()))
    return Result(**values)
