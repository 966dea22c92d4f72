"""Warnings of values that may not be what they are taken for: from their origin, their name, or a sample of them.

All are silenced by ``scale="p"``, with which the user vouches for the values.
"""

import math

import numpy as np

from pdmt._messages import quote, warn
from pdmt._types import Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._names import is_usual_name, names_adjusted_values, names_logarithm
from pdmt.labelled._images._contents import ONE_MINUS_P, contents_of
from pdmt.labelled._inputs._glance import Glance
from pdmt.labelled._inputs._pvalues import PValues
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._store import records_behind
from pdmt.procedures._engine._scales import Scale, find_scale

# The chance of a false alarm, for each check of the values.
RARE = 1e-3
VOUCH = "If they are the p-values that you mean, say so with scale='p'."

_FEWEST_ZEROS_IN_MAP, _FEWEST_ZEROS_IN_TABLE = 20, 100
# A surface's medial wall is the smallest background. A table may hold many p-values that were rounded to 0.
_SHARE_OF_ZEROS_IN_MAP, _SHARE_OF_ZEROS_IN_TABLE = 0.05, 0.5
# Among this many values of -log10 p, some would be above 1.
_CERTAINLY_CONVERTED = 200


def warn_of_suspects(entries: Entries, read: PValues) -> None:
    """Give all the warnings that one column allows, for a plot. Skip this where the user gave ``scale="p"``."""
    if not warn_of_name(entries, read.scale, read.origins[0]):
        warn_of_values(Glance.at(entries, read), read.scale)


def warn_of_name(entries: Entries, scale: Scale, origin: Origin) -> bool:
    """Warn from the name and the origin alone, without the values. Returns whether it warned."""
    doubt = _doubt_from_name(entries, origin) if scale.name == "p" else ""
    if doubt:
        warn(f"The {entries.title} is read as raw p-values, but {doubt} {VOUCH}")
    return bool(doubt)


def _doubt_from_name(entries: Entries, origin: Origin) -> str:
    own, name = find_scale(origin.scale), entries.key
    # Converted values are as many as before, but a part of the others may well stay within the range of p.
    may_be_unconverted = origin.state == "filtered" or (
        origin.state == "unchecked" and entries.size < _CERTAINLY_CONVERTED
    )
    if own.name != "p" and may_be_unconverted:
        return f"it is a part of the {own.noun} that pdmt computed. Use scale={own.name!r}."
    if origin.test and origin.state == "intact":
        return ""
    if any(record["kind"] != "test" and record["method"] != "none" for record in records_behind(entries, entries.name)):
        return "it is a result of pdmt, and already corrected. Use the p-values that it came from."
    if (contents := contents_of(getattr(entries, "array", None))).kind == ONE_MINUS_P:
        corrected = ", and its p-values are corrected already" * ("corrp" in contents.file_name.lower())
        return f"its file {quote(contents.file_name)} is named as FSL's maps of 1 - p are{corrected}. Use 1 minus it."
    if names_logarithm(name):
        return "its name suggests -log10 p. For those, use scale='neglog10'."
    if names_adjusted_values(name):
        return "its name suggests that they are already corrected. Use the uncorrected ones."
    if name in ("cluster", "clusters"):
        return "its name suggests labels of clusters. Use the p-values that they came from."
    return ""


def warn_of_values(glance: Glance, scale: Scale) -> None:
    sample = glance.sample
    if glance.is_ours or not sample.size:
        return
    if scale.name == "neglog10" and _look_plain(glance):
        warn(
            f"The {glance.title} is read as -log10 p, but with no value above 1 it looks like p itself. If it is, "
            "leave scale= out. If not, say so by its name, such as 'neglog10_p'."
        )
    if scale.name == "p" and _has_block_of_zeros(sample, glance.is_map):
        warn(
            f"About {np.mean(sample == 0):.0%} of the values of the {glance.title} are exactly 0, and each counts as "
            "a discovery. If they are background or labels, leave them out with where=, or with "
            f"from_nifti(mask='nonzero'). {VOUCH}"
        )


def _look_plain(glance: Glance) -> bool:
    sample, name = glance.sample, glance.name
    if sample.max() > 1 or names_logarithm(name):
        return False
    # "p" is pdmt's name on either scale, and arithmetic on a Series or DataArray keeps its name.
    if is_usual_name(name) and name != "p" and glance.is_among_others:
        return True
    # Distinct ones, since discrete tests give p = 1 again and again. As -log10 p, a tiny value is a p close to 1.
    distinct = np.unique(sample[sample > 1e-9])
    return bool(distinct.size) and min(0.9**distinct.size, math.log(10) * distinct[0] * distinct.size) < RARE


def _has_block_of_zeros(sample: Floats, in_map: bool) -> bool:
    n_zeros = sample.size - np.count_nonzero(sample)
    fewest, share = (
        (_FEWEST_ZEROS_IN_MAP, _SHARE_OF_ZEROS_IN_MAP) if in_map else (_FEWEST_ZEROS_IN_TABLE, _SHARE_OF_ZEROS_IN_TABLE)
    )
    if n_zeros < max(fewest, share * sample.size):
        return False
    # Where zeros come from underflow or rounding, many other values are only just above 0.
    positive = sample[sample > 0]
    step = positive.min(initial=1)
    n_underflowing = np.count_nonzero(positive <= 1e-10)
    n_rounded_up = np.count_nonzero(positive <= 10 * step) if step < 0.02 else 0
    return bool(n_zeros > max((3 if in_map else 10) * n_underflowing, 10 * n_rounded_up))
