"""What a file says that its map holds, by its header or its name.

The note is kept in the array's encoding. Arithmetic drops that, so values that were converted pass.
"""

import os
import re
from typing import Any, NamedTuple

import xarray as xr

from pdmt._messages import quote

# xarray accepts this key in the encoding of any file, and never writes it.
_KEY = "source"
ONE_MINUS_P = "1 - p"
# NIfTI's intent codes. Those up to 24 are statistics.
_OF_INTENT, _LAST_STATISTIC = {3: "t", 4: "f", 5: "z", 6: "chi2", 11: "z"}, 24
_OF_SPM = re.compile(r"SPM\{([TF])_[^}]*\}")
# FSL's randomise names its maps of 1 - p after the statistic.
_OF_RANDOMISE = re.compile(r"(?<![a-z])(vox|tfce|cluster[em])_(corr)?p_[tf]stat\d")
# As SPM, FSL and BIDS name them.
_OF_NAME = {
    "t": re.compile(r"spmt_|(?<![a-z])tstat|stat-t[_.]"),
    "f": re.compile(r"spmf_|(?<![a-z])fstat|stat-f[_.]"),
    "other": re.compile(r"(?<![a-z])(var)?cope\d|stat-(p|effect)[_.]"),
}
_CONVERTED = re.compile(r"(?<![a-z])(to_?|t2)?z(stat|map|score)?(?![a-z])")


class Contents(NamedTuple):
    # A kind of statistic as ``pvalues`` calls it, `ONE_MINUS_P` or "other". Empty where the file does not say.
    kind: str = ""
    # The words of the header that say so. Empty where only the name does.
    header: str = ""
    file_name: str = ""
    # Whether an image, and not the map's own zeros, said which voxels were tested.
    has_own_mask: bool = False

    @property
    def evidence(self) -> str:
        if self.header:
            return f"its header says {quote(self.header)}"
        return f"its file name suggests another map ({quote(self.file_name)})"


class _Source(str):
    """The name of the file, with what it holds."""

    contents: Contents


def read_contents(source: Any, header: Any = None) -> Contents:
    """``source`` is a path or an image."""
    path = source if isinstance(source, str | os.PathLike) else source.get_filename()
    name = os.path.basename(path or "")
    if _OF_RANDOMISE.search(name.lower()):
        return Contents(ONE_MINUS_P, "", name)
    if hasattr(header, "get_intent"):
        code = int(header["intent_code"])
        if 0 < code <= _LAST_STATISTIC:
            return Contents(_OF_INTENT.get(code, "other"), header.get_intent()[0], name)
        if described := _OF_SPM.match(header["descrip"].item().decode("latin-1")):
            return Contents(described[1].lower(), described[0], name)
    if _CONVERTED.search(name.lower()):
        return Contents(file_name=name)
    return Contents(next((kind for kind, words in _OF_NAME.items() if words.search(name.lower())), ""), "", name)


def note_contents(array: xr.DataArray, contents: Contents) -> xr.DataArray:
    if contents.kind or contents.has_own_mask:
        array.encoding[_KEY] = _Source(contents.file_name)
        array.encoding[_KEY].contents = contents
    return array


def contents_of(array: Any) -> Contents:
    source = array.encoding.get(_KEY) if isinstance(array, xr.DataArray) else None
    return source.contents if isinstance(source, _Source) else Contents()
