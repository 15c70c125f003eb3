"""Tables with a row for each step and key."""

from typing import Any

import numpy as np
import pandas as pd

from flownet.study.case import Case


def stacked_rows(case: Case, rows: list[dict[str, Any]], keys: list[str]) -> dict[str, Any]:
    """For each key, an array of rows × steps, with NaN where a row lacks the key."""
    columns = {key: np.full((len(rows), case.horizon.steps), np.nan) for key in keys}
    for number, row in enumerate(rows):
        for key, values in row.items():
            columns[key][number] = values
    return columns


def long_table(case: Case, keys: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """A row for each step and key, from arrays of keys × steps."""
    steps = case.horizon.steps
    table = {"step": np.arange(1, steps + 1).repeat(len(keys)), "time": case.horizon.stamps().repeat(len(keys))}
    table |= {
        name: pd.Series(np.tile(own.to_numpy(), steps), dtype=own.dtype, copy=False) for name, own in keys.items()
    }
    table |= {name: np.asarray(values, float).T.ravel() for name, values in columns.items()}
    return pd.DataFrame(table, copy=False)  # a year of a feeder has millions of rows
