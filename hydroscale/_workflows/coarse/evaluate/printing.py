"""The table of `evaluate` as text."""

import json

import pandas as pd


def as_json(table: pd.DataFrame) -> str:
    """Write the table as JSON by store, level and figure, with null for NaN."""
    by_store: dict[str, dict[str, object]] = {}
    for (store, level), row in zip(table.index, table.to_dict("records"), strict=True):
        by_store.setdefault(store, {})[level] = {name: None if pd.isna(value) else value for name, value in row.items()}
    return json.dumps(by_store)


def as_text(table: pd.DataFrame) -> str:
    """Write one line for each figure, and one column for each store and level."""
    return table.map(_format).transpose().to_string(sparsify=False)


def _format(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if pd.isna(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
