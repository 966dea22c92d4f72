"""Listing and describing the methods, and adding your own."""

import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, get_args, overload

import pandas as pd

from pdmt._checks import check_choice, check_flag
from pdmt._messages import quote
from pdmt.procedures._engine import _catalogue
from pdmt.procedures._engine._catalogue import Method
from pdmt.procedures._engine._claims import Claim, ErrorRate, Guarantee
from pdmt.procedures._engine._help import describe_named, facts_of
from pdmt.procedures._engine._modules import MODULES_OF_VERB
from pdmt.procedures._engine._user_method import as_procedure


@overload
def methods(verb: Literal["adjust", "posthoc", "intervals", "combine", "pi0"] = ...) -> pd.DataFrame: ...
@overload
def methods(verb: str) -> Any: ...
def methods(verb: str = "adjust") -> pd.DataFrame | str:
    """List the methods of a verb and what each promises with its default options, or describe one method.

    Parameters
    ----------
    verb : str
        ``"adjust"``, ``"posthoc"``, ``"intervals"``, ``"combine"`` or ``"pi0"``. Or the name of a method, such as
        ``"holm"``.

    Returns
    -------
    DataFrame or str
        For a verb, a row per method: ``error_rate``, ``assumes``, ``guarantee``, ``options``, ``aliases``, ``title``
        and ``reference``. For ``adjust``, ``adjusted`` says whether there are adjusted values, and whether they
        hold at the given alpha only. For a method, text that gives its rule, assumptions, options and references,
        once for each verb that has a method of that name.

    Examples
    --------
    >>> pdmt.methods().loc[["holm", "storey"], ["error_rate", "assumes", "options"]]
           error_rate         assumes            options
    name
    holm         FWER  any dependence  k=1, weights=None
    storey        FDR    independence        lambda_=0.5
    >>> pdmt.methods("hochberg")  # doctest: +ELLIPSIS
    hochberg: Hochberg step-up procedure
    ...
    Hochberg (1988).
    """
    if not (isinstance(verb, str) and verb in MODULES_OF_VERB):
        return describe_named(verb)
    rows = [{"name": method.name, **facts_of(method)} for method in _catalogue.methods_of(verb)]
    return pd.DataFrame(rows).set_index("name")


def register_method(
    name: str,
    function: Callable[..., Any] | None = None,
    *,
    error_rate: str = "none",
    assumes: str = "nothing",
    guarantee: Guarantee = "none",
    reference: str = "",
    aliases: Sequence[str] = (),
    adjusted: bool = True,
) -> Any:
    """Add your own method to ``adjust`` and ``compare``. Without ``function``, this is a decorator.

    Parameters
    ----------
    name : str
        Letters, digits and underscores. Registering it again replaces your method. A name that a method of
        pdmt 0.1.0 had is refused; your method hides any later one of pdmt's, with a warning.
    function : callable
        ``function(p, alpha, *, options...)`` gets the tested p-values of one family as a 1-D array, and
        returns their adjusted values in the same order. Options called ``weights``, ``effects``,
        ``covariate`` or ``groups`` arrive aligned with ``p``, the weights rescaled to mean 1 and the groups as
        integer codes. An option annotated ``bool`` or ``Literal[...]`` is checked.
    error_rate, assumes, guarantee, reference : str
        What the record will state, on your word. ``guarantee`` is ``"finite-sample"``, ``"asymptotic"``,
        ``"heuristic"`` or ``"none"``.
    aliases : list of str
        Other names.
    adjusted : bool
        False if the function returns boolean rejections instead.

    Returns
    -------
    callable
        The function, unchanged.

    Examples
    --------
    >>> @pdmt.register_method("alpha_spending", error_rate="FWER", assumes="an order fixed in advance",
    ...                       guarantee="finite-sample")
    ... def alpha_spending(p, alpha):
    ...     return p * 2.0 ** np.arange(1, len(p) + 1)
    >>> pd.Series([0.02, 0.01, 0.01]).mt.adjust("alpha_spending")["p_alpha_spending_reject"].tolist()
    [True, True, False]
    """
    spellings = (name, *([aliases] if isinstance(aliases, str) else aliases))
    for spelling in spellings:
        if not (isinstance(spelling, str) and re.fullmatch(r"\w[\w-]*", spelling)):
            raise ValueError(f"A method's name must be letters, digits and underscores, not {quote(spelling)}.")
    for argument, text in {"error_rate": error_rate, "assumes": assumes, "reference": reference}.items():
        if not isinstance(text, str):
            raise ValueError(f"{argument} must be text, not {quote(text)}.")
    claim = Claim(
        ErrorRate.from_label(error_rate), [assumes], check_choice("guarantee", guarantee, get_args(Guarantee))
    )
    has_adjusted = check_flag("adjusted", adjusted)

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        method = Method(
            name=name,
            function=as_procedure(function, name, has_adjusted),
            title=f"{name} procedure",
            claim=claim.citing(reference) if reference else claim,
            aliases=spellings[1:],
            # The function sees alpha, so its values may depend on it.
            adjusted="this alpha only" if has_adjusted else "no",
            takes_n_tests=False,
            one_family_at_a_time=True,
            is_users_own=True,
        )
        _catalogue.add_own(method)
        return function

    return register if function is None else register(function)
