"""The attrs of a new quantity, such as a statistic or a p-value that is computed from the user's values."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from pdmt.labelled._containers._base import ORIGIN_ATTR, RECORD_ATTRS

# From the CF and ACDD conventions, and the habits of NOAA, GDAL, HDF and NIfTI files. In lower case.
_MEANING = """
units unit units_metadata long_name longname standard_name short_name shortname original_name original_units var_desc
description cell_methods statistic parent_stat positive ancillary_variables flag_values flag_masks flag_meanings
coverage_content_type standard_error_multiplier calendar
"""
_RANGE = "valid_range valid_min valid_max actual_range unpacked_valid_range vmin vmax cal_min cal_max"
_PACKING = """
scale_factor add_offset scales offsets scl_slope scl_inter _fillvalue fill_value missing_value fmissing_value nodata
nodatavals _unsigned dtype precision least_significant_digit quantization
"""
_OF_THE_VALUES = frozenset(f"{_MEANING} {_RANGE} {_PACKING}".split())
_PREFIXES = ("grib_", "statistics_", "_quantize", "quantization_", "colorbar")
UNDERFLOW_ATTR = "mt_underflowed"
ROWS_ATTR = "mt_rows"
_OURS = ("mt", ORIGIN_ATTR, UNDERFLOW_ATTR, ROWS_ATTR, "mt_signs", "mt_largest_neglog10")


def new_attrs(
    source: pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset | Mapping[Hashable, Any], long_name: str | None = None
) -> dict[Hashable, Any]:
    """What stays true of values that are computed from ``source``, which is the user's object or its attrs.

    Their meaning, range and packing are dropped, and so is pdmt's record. Give a ``long_name`` on xarray only.
    """
    attrs = getattr(source, "attrs", source)
    ours = (*_OURS, *RECORD_ATTRS) if "mt_name" in attrs else _OURS
    kept = {key: value for key, value in attrs.items() if key not in ours and not _describes_values(key)}
    return kept if long_name is None else {**kept, "long_name": long_name}


def _describes_values(key: Hashable) -> bool:
    return isinstance(key, str) and (key.lower() in _OF_THE_VALUES or key.lower().startswith(_PREFIXES))
