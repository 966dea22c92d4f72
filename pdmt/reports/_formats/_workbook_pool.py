"""A sheet lists the columns of a pool end to end. Here they are put side by side again."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd


def side_by_side(
    table: pd.DataFrame, origin: str, parts: Sequence[str], keys: Mapping[str, Sequence[Hashable]]
) -> pd.DataFrame | None:
    """``origin`` heads the column that names each row's part, and ``keys`` has each part's name for a column.

    The other columns tell which rows belong together. None unless they do so beyond doubt, and no row is missing.
    """
    shared = [heading for heading in table.columns if heading != origin and heading not in keys]
    if origin not in table or not shared or not table[origin].isin(parts).all():
        return None
    rows = table.groupby(shared, sort=False, dropna=False).ngroup()
    if len(table) != rows.nunique() * len(parts) or pd.concat([rows, table[origin]], axis=1).duplicated().any():
        return None
    table = table.set_axis(rows.to_numpy())
    wide = table.loc[~table.index.duplicated(), shared]
    for place, part in enumerate(parts):
        own = table[table[origin] == part]
        for heading in [heading for heading in keys if heading in table]:
            # Text in one part has made objects of the numbers in the others.
            wide[keys[heading][place]] = own[heading].infer_objects()
    return wide.reset_index(drop=True)
