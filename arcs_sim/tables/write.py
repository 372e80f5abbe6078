"""CSV files that keep every digit and that a spreadsheet opens without running anything."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

_BLOCK_CELLS = 200_000
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Semicolons and tabs too, since spreadsheets in many countries split cells there.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write `frame` as UTF-8 with LF line ends and no index, leaving missing cells empty."""
    block_rows = max(1, _BLOCK_CELLS // max(1, frame.shape[1]))
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.write(_line(list(frame.columns)))
        for start in range(0, len(frame), block_rows):
            block = frame.iloc[start : start + block_rows]
            # Without the first step, a frame of numbers would turn its integers into floats.
            cells = np.where(block.isna().to_numpy(bool), "", block.astype(object).to_numpy())
            stream.writelines(map(_line, cells.tolist()))


def _line(values: list[object]) -> str:
    # A lone empty cell is quoted so that readers do not skip its row as blank.
    return (",".join(map(_cell, values)) or '""') + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return repr(float(value))
    text = str(value)
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
