"""Refusing a map that holds no z statistics, where Python only warns."""

import xarray as xr

from pdmt.labelled._images._statistic_maps import doubts_about_map


def check_holds_z(path: str, z: xr.DataArray) -> None:
    """A t map or a thresholded map would claim too many true discoveries. Of a mere name, ``pvalues`` warns."""
    for doubt in doubts_about_map(z, "z"):
        if not doubt.is_from_name:
            raise ValueError(f"{path}: {doubt.message}")
