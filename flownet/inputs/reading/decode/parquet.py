"""Parquet files. Only plain columns are read, and pandas' metadata is left alone."""

import io
from functools import cache
from typing import Any

import numpy as np

from flownet.inputs.reading.cells import Cell
from flownet.inputs.reading.limits import check_size, check_unpacked
from flownet.inputs.reading.table import Table
from flownet.inputs.zones import find_zone


def read_parquet(data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def damaged(error: Exception) -> ValueError:
        return ValueError(f"is not a Parquet file that can be read ({error!s:.80})")

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        fields, about = list(file.schema_arrow), file.metadata
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        height = sum(group.num_rows for group in groups)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(error) from None
    check_size(max(height, about.num_rows), len(fields), height * len(fields))
    check_unpacked(sum(group.total_byte_size for group in groups))
    if height < 1:
        raise ValueError("has no rows")
    names = [field.name for field in fields]
    texts = {field.name for field in fields if str(field.type) in ("string", "large_string", "string_view")}

    @cache
    def reader() -> Any:
        # As a dictionary, a long text that every row repeats is held once.
        return pq.ParquetFile(io.BytesIO(data), metadata=about, read_dictionary=list(texts))

    @cache
    def column(position: int, most: int | None = None) -> list[Cell]:
        kind = fields[position].type
        plain = (pa.types.is_primitive, pa.types.is_decimal, pa.types.is_dictionary)
        if names[position] not in texts and not any(test(kind) for test in plain):
            return [f"<{kind}>"] * min(height, most or height)
        cells: list[Cell] = []
        try:
            for batch in reader().iter_batches(most or 65536, columns=[names[position]], use_threads=False):
                cells += _cells(batch.column(0))
                if len(cells) >= (most or height + 1):
                    break
        except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
            raise damaged(error) from None
        if len(cells) < min(height, most or height) or len(cells) > height:
            raise damaged(ValueError("its count of rows is wrong"))
        return cells

    zones = {k: find_zone(field.type.tz) for k, field in enumerate(fields) if getattr(field.type, "tz", None)}
    return Table(names, range(1, height + 1), column, noun="row", zones=zones)


def _cells(array: Any) -> list[Cell]:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        known = _cells(array.dictionary)
        return ["" if index is None else known[index] for index in array.indices.to_pylist()]
    if pa.types.is_timestamp(array.type):
        stamps = np.datetime_as_string(array.to_numpy(zero_copy_only=False), "ms", "UTC" if array.type.tz else "naive")
        return stamps.tolist()
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return array.to_numpy(zero_copy_only=False).astype(float).tolist()
    if pa.types.is_boolean(array.type) or pa.types.is_decimal(array.type):
        return ["" if value is None else float(value) for value in array.to_pylist()]
    return ["" if value is None else str(value)[:200] for value in array.to_pylist()]
