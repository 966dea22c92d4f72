"""The modules that hold the methods of each verb. The catalogue imports them at the first use of that verb."""

MODULES_OF_VERB = {
    "adjust": (
        "pdmt.procedures._fwer",
        "pdmt.procedures._fdr",
        "pdmt.procedures._adaptive",
        "pdmt.procedures._hommel",
        "pdmt.procedures._unproven",
        "pdmt.procedures._discrete_fdr",
        "pdmt.procedures._discrete_fdp",
        "pdmt.procedures._tarone",
        "pdmt.procedures._fdp",
        "pdmt.procedures._weighting",
        "pdmt.procedures._effects",
        "pdmt.procedures._ihw",
        "pdmt.procedures._nested",
        "pdmt.procedures._resampling",
        "pdmt.procedures._ctf_adapted",
        "pdmt.procedures._ctf_bonferroni",
        "pdmt.procedures._ctf_fdr",
        "pdmt.procedures._ctf_gaussian",
    ),
    "combine": ("pdmt.procedures._combine",),
    "pi0": ("pdmt.procedures._pi0",),
    "posthoc": (
        "pdmt.bounds._simes",
        "pdmt.bounds._closed",
        "pdmt.bounds._regional",
        "pdmt.bounds._given",
        "pdmt.bounds._calibrated",
    ),
}
