"""Write files safely: whole or not at all, and with users' text kept as text."""

import os
import re
import shutil
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from effectwidget.errors import EffectError, unknown

PathLike: TypeAlias = str | os.PathLike[str]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
CSV_PATTERNS: dict[str, object] = {"formula": _FORMULA.pattern, "number": _NUMBER.pattern}


def file_format(path: PathLike, formats: Collection[str]) -> str:
    """Check where a file is to go before the work of making it, and return its extension."""
    if not isinstance(path, str | os.PathLike):
        raise EffectError(f"path: {path!r} is not a file name. Pass one such as 'figure.svg'.")
    target = Path(path).expanduser()
    if target.suffix.lower() not in formats:
        raise unknown("path", target.suffix, "a format that can be saved", "The formats", formats)
    if not target.parent.is_dir():
        raise EffectError(f"path: the folder {str(target.parent)!r} does not exist. Make it first.")
    return target.suffix.lower()


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(
            content.encode(errors="backslashreplace") if isinstance(content, str) else content
        )
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise EffectError(
            f"path: {str(path)!r} could not be written ({error.strerror or error}). "
            "Any old file is unchanged. Choose another place, or free this one."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def to_csv(table: pd.DataFrame) -> str:
    """Write CSV in which no cell runs as a formula when a spreadsheet opens it."""
    safe = table.copy()
    for name in table.columns:
        if not pd.api.types.is_numeric_dtype(table[name]):
            safe[name] = table[name].astype(object).map(_neutral)
    safe.columns = [_neutral(name) for name in table.columns]
    return str(safe.to_csv(index=False, lineterminator="\r\n"))


def _neutral(cell: object) -> object:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
