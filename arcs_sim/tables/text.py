"""From bytes to text, and from text to the key under which names and labels compare."""

import codecs
import re
import unicodedata

from arcs_sim.errors import InputError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it has to be tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_INVISIBLE = dict.fromkeys(map(ord, "\0\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))

# What other code pages look like when read as Windows-1252, and Western European text does not.
_GARBLED = re.compile(
    r"""[^\0-\x7f\xa0]{4}
      | (?<![\w\x80-\uffff]) [À-ÿ] [^\0-\x7f\xa0]+ (?![\w\x80-\uffff])
      | [A-Za-z] [¡-¬¯³¶¸¹»-¿‚„†‡ˆ‰‹›˜ƒ] [a-z]
      | [a-z] [À-ÖØ-ÞŠŒŽŸ]
      | [‚ƒˆ‰Ÿ]""",
    re.VERBOSE,
)


def decode_text(data: bytes, source: str, encoding: str | None = None) -> str:
    """Return the text of a file without its byte-order mark. `source` names the file in errors."""
    return data.decode(find_encoding(data, source, encoding)).removeprefix("\ufeff")


def find_encoding(data: bytes, source: str, encoding: str | None = None) -> str:
    """Return a codec that decodes all of `data`. A byte-order mark overrules `encoding`."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    stated = marked or encoding or _wide_encoding(data)
    if not stated and data.isascii():
        return "utf-8"
    try:
        data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if not stated and not _has_utf8_letters(data):
            return _western_encoding(data, source)
        line = error.object[: error.start].decode(stated or "utf-8", "replace").count("\n") + 1
        raise _undecodable(source, line, f"is not valid {(stated or 'utf-8').removesuffix('-sig')}") from None
    except (LookupError, ValueError):
        raise InputError(
            f'{source}: cannot read it with encoding = "{encoding}". Use a name such as "utf-8" or "cp1252".'
        ) from None
    return stated or "utf-8"


def trim(text: str) -> str:
    """Drop padding and invisible characters, and join accents to their letters."""
    if text.isascii():
        return text.replace("\0", "").strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def fold(name: str) -> str:
    """Return the key under which spellings that differ in case, spacing or Unicode form are equal."""
    caseless = unicodedata.normalize("NFKC", trim(name)).casefold()
    return " ".join(unicodedata.normalize("NFKC", caseless).split())


def words(name: str) -> str:
    """Split at punctuation, digits and camel case: "sbpWeek12" gives "sbp week 12"."""
    return " ".join(re.findall(r"[0-9]+|[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _wide_encoding(data: bytes) -> str | None:
    """Recognize UTF-16 and UTF-32 by where the zero bytes of digits and delimiters fall."""
    start = data[:4096]
    zeros = [start[offset::4].count(0) for offset in range(4)]
    if sum(zeros) * 10 < len(start):
        return None
    return _ZERO_BYTES.get(tuple(count * 4 > max(zeros) for count in zeros))


def _has_utf8_letters(data: bytes) -> bool:
    """Tell a damaged UTF-8 file, which a code page would garble throughout, from a legacy file."""
    return (
        re.search(rb"\xc3[\x80-\xbf]|[\xd0\xd1][\x80-\xbf][\xd0\xd1]|\xe2\x80[\x90-\xa6]", data) is not None
    )


def _western_encoding(data: bytes, source: str) -> str:
    for number, line in enumerate(data.splitlines(), 1):
        if not line.isascii():
            text = line.decode("cp1252", "replace")
            if "\ufffd" in text or _GARBLED.search(text):
                raise _undecodable(source, number, "is neither UTF-8 nor Western European text")
    return "cp1252"


def _undecodable(source: str, line: int, cause: str) -> InputError:
    return InputError(
        f"{source}, line {line} {cause}. Save the file as UTF-8. "
        'For a table you can instead name its code page, as in encoding = "cp1252" or "cp1251".'
    )
