"""SAS, Stata and SPSS files, through pyreadstat."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from arcs_sim.errors import InputError
from arcs_sim.tables.formats.dataset import Variable, check_size, reading
from arcs_sim.tables.formats.signatures import Format

_READERS = {"SAS": "read_sas7bdat", "SAS transport": "read_xport", "Stata": "read_dta", "SPSS": "read_sav"}
_TRANSPORT_LINE = 80
_TRANSPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB")
# pyreadstat knows SAS's date formats only at their usual widths, and gives the others as plain numbers.
_SAS_MOMENTS = re.compile(r"(DATETIME|DATEAMPM|MDYAMPM|NLDATM|[EB]8601D[TXZ]|IS8601D[TZ])[\d.]*")
_SAS_DATES = re.compile(
    r"(DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|[EB]8601DA|IS8601DA|NLDATE|EURDFD[DE]|(WEEK|WORD)DAT[EX])[\d.]*"
)


def read_statistical(
    data: bytes, kind: Format, path: Path, encoding: str | None, notes: list[str]
) -> list[Variable]:
    """Return the file's columns. The library turns declared missing values into nulls."""
    import pyreadstat

    if kind == "SAS transport":
        _check_transport(data, path.name)
    read = getattr(pyreadstat, _READERS[kind])
    _, about = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
    check_size(path.name, about.number_rows or 0, about.number_columns)
    sas = kind in ("SAS", "SAS transport")
    styles = {name: style or "" for name, style in about.original_variable_types.items() if sas}
    frame, about = read(
        io.BytesIO(data),
        encoding=encoding,
        extra_date_formats=list(filter(_SAS_DATES.fullmatch, styles.values())),
        extra_datetime_formats=list(filter(_SAS_MOMENTS.fullmatch, styles.values())),
    )
    labels = _catalog_labels(path, styles, encoding, notes) if sas else about.variable_value_labels
    variables = []
    for name, values in frame.items():
        single = about.readstat_variable_types[name] == "float" and values.dtype.kind == "f"
        variables.append(
            Variable(name, values.astype(np.float32) if single else values, labels.get(name, {}))
        )
    return variables


def _check_transport(data: bytes, source: str) -> None:
    """The format has no count of rows, so the library would read on into a second table, or stop early."""
    if len(_TRANSPORT_MEMBER.findall(data)) > 1:
        raise InputError(f"{source} holds several data sets. Export each to a file of its own.")
    if len(data) % _TRANSPORT_LINE:
        raise InputError(f"{source} is cut short or was altered in transfer. Copy it again.")


def _catalog_labels(
    path: Path, styles: dict[str, str], encoding: str | None, notes: list[str]
) -> dict[str, Any]:
    """SAS keeps value labels apart from the data, in a catalog of formats."""
    import pyreadstat

    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"))
    catalog = next((each for each in beside if each.is_file()), None)
    if catalog is None or not any(styles.values()):
        return {}
    with reading(catalog.name, "SAS catalog"):
        known = pyreadstat.read_sas7bcat(catalog, encoding=encoding)[1].value_labels
    notes.append(f"value labels from {catalog.name}")
    return {name: known.get(style.rstrip("0123456789."), {}) for name, style in styles.items()}
