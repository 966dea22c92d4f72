"""Telling a z map from the other maps that an analysis leaves beside it."""

import os
import re

import xarray as xr

from pdmt._imports import import_extra
from pdmt._messages import quote, warn

# NIfTI's intent codes. Those up to 24 are statistics.
_NORMAL, _LAST_STATISTIC = (5, 11), 24
_OF_SPM = re.compile(r"SPM\{[TF]_[^}]*\}")
# As SPM, FSL and BIDS name them.
_OTHER_NAMES = re.compile(r"spm[tf]_|(?<![a-z])([tf]stat|(var)?cope\d)|stat-([tfp]|effect)[_.]", re.IGNORECASE)
# Among this many z statistics, some are sure to be negative or above 1.
_MANY = 100
_WAY_OUT = "Give the z map. In Python, .mt.pvalues('t', df=...) takes a t map."


def check_holds_z(path: str, z: xr.DataArray) -> None:
    """Check that the map holds z statistics: a t map that is read as z would claim too many true discoveries."""
    header = import_extra("nibabel", "neuro").load(path).header
    has_intent = hasattr(header, "get_intent")
    code = int(header["intent_code"]) if has_intent else 0
    if code in _NORMAL:
        return
    described = _OF_SPM.match(header["descrip"].item().decode("latin-1")) if has_intent else None
    if described or 0 < code <= _LAST_STATISTIC:
        told = described[0] if described else header.get_intent()[0]
        raise ValueError(
            f"ZMAP must hold z statistics, but its header says {quote(told)}. {_WAY_OUT} If it was converted, set "
            "the header's intent to 'z score'."
        )
    if z.count() >= _MANY and z.min() >= 0 and z.max() <= 1:
        raise ValueError(
            f"ZMAP must hold z statistics, but all its values are from 0 to 1, as p-values are. {_WAY_OUT}"
        )
    if _OTHER_NAMES.search(os.path.basename(path)):
        warn(f"ZMAP is read as z statistics, but its name suggests another map. {_WAY_OUT} If it is one, rename it.")
