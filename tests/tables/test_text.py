"""Expected texts are the ones that Python's own codecs encoded."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arcs_sim.errors import InputError
from arcs_sim.tables.text import decode_text, fold

TEXT = 'site = "Zürich, São Conceição"\r\ndose = "5 µg/m² at 37 °C – €3"\r\n'


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognized_with_or_without_a_mark(codec, mark):
    text = TEXT + "# 東京一\n"
    assert decode_text((mark + text).encode(codec), "a.toml") == text


def test_western_code_page_needs_no_setting():
    assert decode_text(TEXT.encode("cp1252"), "a.toml") == TEXT


@pytest.mark.parametrize(
    ("word", "codec"),
    [
        ("Москва", "cp1251"),
        ("Да", "cp1251"),
        ("Białystok", "cp1250"),
        ("男", "gbk"),
        ("東京", "shift_jis"),
        ("Zürich", "cp850"),
        ("Genève", "mac_roman"),
    ],
)
def test_other_code_pages_are_refused_until_named(word, codec):
    data = f"site\n{word}\n".encode(codec)
    with pytest.raises(InputError, match=r"a\.csv, line 2 .*encoding ="):
        decode_text(data, "a.csv")
    assert decode_text(data, "a.csv", codec) == f"site\n{word}\n"


def test_one_stray_byte_does_not_garble_the_rest_of_a_utf8_file():
    with pytest.raises(InputError, match="line 2 is not valid utf-8"):
        decode_text("Zürich\n".encode() + b"Gen\xe8ve", "a.csv")


def test_a_mark_overrules_the_setting():
    assert decode_text("é".encode("utf-8-sig"), "a.csv", "cp1251") == "é"


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_unknown_encoding_is_named(encoding):
    with pytest.raises(InputError, match=encoding):
        decode_text(b"a", "a.csv", encoding)


def test_fold_ignores_form_but_not_accents():
    assert fold(" A\u0302GE\u00a0 Ｘ\u200b") == fold("âge x") == "âge x"
    assert fold("âge") != fold("age")


@given(st.text())
def test_fold_ignores_padding(name):
    assert fold(f" {name}\t") == fold(name)
