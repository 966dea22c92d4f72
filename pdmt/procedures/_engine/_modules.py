"""The modules that hold the methods of each verb. The catalogue imports them at the first use of that verb."""

MODULES_OF_VERB = {
    "adjust": (
        "pdmt.procedures._classical._fwer",
        "pdmt.procedures._classical._fdr",
        "pdmt.procedures._classical._adaptive",
        "pdmt.procedures._classical._hommel",
        "pdmt.procedures._classical._unproven",
        "pdmt.procedures._discrete._fdr",
        "pdmt.procedures._discrete._fdp",
        "pdmt.procedures._discrete._tarone",
        "pdmt.procedures._fdp._methods",
        "pdmt.procedures._weighting._groups",
        "pdmt.procedures._weighting._effects",
        "pdmt.procedures._weighting._ihw",
        "pdmt.procedures._nested._hierarchies",
        "pdmt.procedures._resampling._maxima",
        "pdmt.procedures._coarse_to_fine._adapted",
        "pdmt.procedures._coarse_to_fine._bonferroni",
        "pdmt.procedures._coarse_to_fine._fdr",
        "pdmt.procedures._coarse_to_fine._gaussian",
    ),
    "combine": ("pdmt.procedures._classical._combine",),
    "pi0": ("pdmt.procedures._classical._pi0",),
    "posthoc": (
        "pdmt.bounds._simes",
        "pdmt.bounds._closed",
        "pdmt.bounds._regional",
        "pdmt.bounds._given",
        "pdmt.bounds._calibrated",
    ),
}
