"""Parquet files, through pyarrow."""

import pandas as pd

from arcs_sim.tables.formats.dataset import Variable, check_size


def read_parquet(data: bytes, source: str, notes: list[str]) -> list[Variable]:
    """Return the file's columns, without the row numbers that pandas may have stored."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(data))
    check_size(source, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read(use_threads=False)
    variables = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type):
            notes.append(f"{name} skipped, since its cells are lists or records")
        elif not name.startswith("__index_level_"):
            # As floats, long identifiers with a gap among them would lose digits.
            values = column.to_pandas(integer_object_nulls=True)
            is_factor = isinstance(values.dtype, pd.CategoricalDtype)
            variables.append((Variable.factor if is_factor else Variable)(name, values))
    return variables
