"""Reading parquet, which holds its own types and pdmt's record."""

import pandas as pd

from pdmt._imports import import_extra
from pdmt.files._encoding import Data
from pdmt.files._source import check_packing


def read_parquet(data: Data) -> pd.DataFrame:
    pyarrow, parquet = import_extra("pyarrow", "files"), import_extra("pyarrow.parquet", "files")
    try:
        about = parquet.read_metadata(pyarrow.BufferReader(data))
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        # Repeated values take no room in the file, even unpacked, so count at least a float for each cell.
        check_packing(max(unpacked, 8 * about.num_rows * about.num_columns), len(data))
        return pd.read_parquet(pyarrow.BufferReader(data))
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"The parquet file is damaged ({error}). Copy or save it again.") from None
