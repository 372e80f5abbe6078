import openpyxl
import pytest

from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.read import read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as the file data.csv, with settings as keywords."""
    path = tmp_path_factory.mktemp("text") / "data.csv"

    def read_content(content, **settings):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, ReadOptions(**settings))

    return read_content


@pytest.fixture(scope="session")
def workbook(tmp_path_factory):
    """Save rows with openpyxl, one sheet for each keyword, and return the file's bytes."""
    path = tmp_path_factory.mktemp("workbook") / "data.xlsx"

    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(path)
        return path.read_bytes()

    return save
