"""Calls that release 0.1.0 offered. Only its public API may be used here."""

import inspect
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import pdmt

SIZE = 24
_REQUIRED = {
    "groups": "group",
    "effects": "effect",
    "null": pdmt.nulls.Independent(n_draws=1999, rng=0),
    "critical_values": 0.05 * np.arange(1, SIZE + 1) / SIZE,
    "sets": {"first": np.arange(SIZE) < 8},
    "max_false": {"first": 2},
    "shift": 2,
}


def counts():
    successes = [20, 19, 20, 17, 16, 15, 15, 12, 10, 9, 4, 0, 18, 20, 14, 19, 16, 11, 13, 8, 10, 10, 6, 15]
    return pd.DataFrame(
        {
            "k": successes,
            "n": np.tile([20, 20, 21], 8),
            "family": np.repeat(["x", "y"], SIZE // 2),
            "group": np.repeat(list("abcdef"), 4),
            "effect": np.tile([3.0, 2.5, 2.0, 1.0], 6),
        }
    )


def table():
    return counts().mt.binom_test("k", "n", alternative="greater")


def samples():
    """Written out by a formula, so that no change to NumPy's generators can alter them."""
    row, column = np.ogrid[:16, :6]
    values = np.sin(1.7 * row**2 + 2.3 * row * column + column) + 1.5 * (row >= 8) * (column < 2)
    design = {"arm": np.repeat(["a", "b"], 8), "site": list("uvw") * 5 + ["u"], "age": np.cos(np.arange(16.0))}
    return pd.DataFrame(values).add_prefix("y").assign(**design)


def field():
    x, y = np.ogrid[:8, :8]
    z = 6 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 3) - 5 * np.exp(-((x - 6) ** 2 + (y - 5) ** 2) / 3)
    return xr.DataArray(z + np.sin(7.0 * x + 3 * y**2), {"x": np.arange(8.0), "y": np.arange(8.0)})


def _options(verb, method):
    listed = pdmt.methods(verb).loc[method, "options"].split(", ")
    options = {name: value for name, value in _REQUIRED.items() if name in listed}
    return options | ({"groups": "group", "rng": 0} if method == "ihw" else {"rng": 0} if "rng=None" in listed else {})


def _adjusted(method, **arguments):
    result = table().mt.adjust("p", method, name="r", **_options("adjust", method), **arguments)
    return result.filter(like="r_")


def _curve(method):
    return table().mt.posthoc("p", method, **_options("posthoc", method)).curve()


def _permuted(method, x="arm", **design):
    test = samples().mt.permutation_test(x, features=[f"y{i}" for i in range(6)], n_resamples=199, rng=0, **design)
    return test.adjust(method, name="r")[["statistic", "p", "r_adj", "r_reject"]]


OTHER_CALLS = {
    "by": partial(_adjusted, "bh", by="family"),
    "where": partial(_adjusted, "holm", where=np.arange(SIZE) % 3 > 0),
    "n_tests": partial(_adjusted, "bh", n_tests=100),
    "weights": partial(_adjusted, "bh", weights="effect"),
    "effects": partial(_adjusted, "bonferroni", effects="effect"),
    "k": partial(_adjusted, "holm", k=3),
    "pool": lambda: table().eval("q = p ** 2").mt.adjust(["p", "q"], pool=True).filter(like="_bh_"),
    "dim": lambda: field().mt.pvalues("z").mt.adjust("hochberg", dim="x")["p_hochberg_adj"],
    "neglog10": lambda: (9 * field()).mt.pvalues("z", scale="neglog10").mt.adjust(scale="neglog10")["p_bh_adj"],
    "t": lambda: field().mt.pvalues("t", df=9, alternative="less"),
    "f": lambda: (field() ** 2).mt.pvalues("f", df=(2, 9)),
    "compare": lambda: table().mt.compare()["n_rejected"],
    "fisher_exact": lambda: counts().eval("b = n - k").mt.fisher_exact("k", "b", 10, 10)["p"],
    "mid": lambda: counts().mt.binom_test("k", "n", variant="mid")["p"],
    "randomized": lambda: counts().mt.binom_test("k", "n", variant="randomized", rng=0)["p"],
    "clusters": lambda: field().mt.clusters(2, two_sided=True),
    "bound clusters": lambda: field().mt.pvalues("z").mt.posthoc().clusters(0.5),
    "largest": lambda: table().mt.posthoc().largest(0.1),
    "table": lambda: table().mt.posthoc().table("group")[["size", "max_false", "min_p"]],
    "maxt": partial(_permuted, "maxt"),
    "minp": partial(_permuted, "minp"),
    "parametric": partial(_permuted, "holm"),
    "one sample": partial(_permuted, "maxt", None),
    "slope": partial(_permuted, "maxt", "age"),
    "F": partial(_permuted, "maxt", "site"),
    "covariates": partial(_permuted, "maxt", covariates=["age", "site"]),
    "Welch's p": lambda: _permuted("bh", equal_var=False),
    "calibrated": lambda: samples().drop(columns="age").mt.permutation_test("arm", rng=0).posthoc().curve(),
}


def call(verb, name):
    """The numbers of one answer, flat."""
    if verb == "other":
        answer = OTHER_CALLS[name]()
    elif verb in ("pi0", "combine"):
        answer = getattr(table().mt, verb)("p", name, by="family")
    else:
        answer = (_adjusted if verb == "adjust" else _curve)(name)
    return np.asarray(answer, float).ravel()


def stored_table():
    tested = counts().mt.binom_test("k", "n", alternative="greater").mt.binom_test("k", "n", variant="mid", name="mid")
    result = tested.mt.adjust("p", "hsu").mt.adjust("p", "storey", by="family").mt.adjust("mid", "holm")
    result = result.mt.adjust(["p", "mid"], "by", pool=True).mt.adjust("p", "addow", groups="group")
    return result.mt.posthoc("p", "ari").assign()


def stored_bounds():
    return table().mt.posthoc().table("group")


def stored_dataset():
    images = pdmt.simulate.voxels((4, 4), n_subjects=12, rng=0)
    result = images.mt.permutation_test("subject", n_resamples=99, rng=0).adjust("maxt")
    result["weak"] = (0 * result["p"] + 0.7).rename("z").mt.pvalues("z", scale="neglog10")
    return result.mt.adjust("weak", "bh", scale="neglog10").mt.posthoc("p", "simes").assign()


def stored_lazy():
    return field().mt.pvalues("z").chunk(4).mt.adjust("bh", dim="x")


def public_callables():
    frame, test = table(), samples().mt.permutation_test("arm")
    owners = {
        "pdmt": pdmt,
        **{name: getattr(pdmt, name) for name in ("datasets", "nulls", "regions", "simulate")},
        "Series": frame["p"].mt,
        "DataFrame": frame.mt,
        "DataArray": field().mt,
        "Dataset": xr.Dataset().mt,
        "plot": frame.mt.plot,
        "Report": frame.mt.adjust().mt.report(),
        "PostHocBound": frame.mt.posthoc(),
        "PermutationTest": test,
        "Discrete": pdmt.nulls.Discrete([[1.0]]),
    }
    members = {
        f"{key}.{name}": getattr(owner, name)
        for key, owner in owners.items()
        for name in dir(owner)
        if not name.startswith("_")
    }
    return {name: member for name, member in members.items() if inspect.isroutine(member) or inspect.isclass(member)}


def parameters_of(function):
    return [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(function).parameters.values()]
