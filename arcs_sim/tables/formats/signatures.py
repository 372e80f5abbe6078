"""Telling a file's format from its first bytes, and unpacking a compressed one."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Literal

from arcs_sim.errors import InputError
from arcs_sim.tables.limits import check_limit

Format = Literal["text", "workbook", "SAS", "SAS transport", "Stata", "SPSS", "R", "Parquet"]

_SAS = rb"\0{12}\xc2\xea\x81"
_FORMATS: dict[bytes, Format] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    _SAS + rb"\x60": "SAS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "Stata",
    rb"\$FL[23]@\(#\)": "SPSS",
    rb"RD[XBA][23]\r?\n[XBA]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\s+[23]\s+\d{6}\s+131840\s"
    rb"|A\s+3\s+\d{6}\s+197888\s": "R",
    rb"PAR1\x15": "Parquet",
}
_NO_TABLES = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "an image",
    rb"SQLite format": "a database",
    rb"ARROW1\0": "a Feather file",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file, which only SAS can open",
    _SAS + rb"\x63": "a SAS catalog, which holds only labels",
}
_UNPACKERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_BLOCK = 1 << 24


def find_format(data: bytes, source: str) -> Format:
    """Return the format, or refuse a file that is known to be no table."""
    for signature, kind in _NO_TABLES.items():
        if re.match(signature, data):
            raise InputError(f"{source} is {kind}. Save the table as CSV or as a plain xlsx workbook.")
    return next((name for signature, name in _FORMATS.items() if re.match(signature, data)), "text")


def unpacked(data: bytes, source: str) -> bytes:
    """Undo gzip, bzip2 or xz, and stop as soon as the content passes the limit."""
    unpack = next((each for signature, each in _UNPACKERS.items() if re.match(signature, data)), None)
    if unpack is None:
        return data
    content = io.BytesIO()
    try:
        with unpack(io.BytesIO(data)) as stream:
            while content.write(stream.read(_BLOCK)):
                check_limit(source, content.tell(), "unpacked bytes")
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(f"{source} is compressed, and damaged or cut short. Copy it again.") from None
    return content.getvalue()
