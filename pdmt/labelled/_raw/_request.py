"""The arguments that make up a design, and the combinations of them that make no sense."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from pdmt._checks import check_choice, check_flag
from pdmt.labelled._raw._regressors import formula_names

Exchange: TypeAlias = Literal["samples", "blocks"]


@dataclass(frozen=True)
class Request:
    x: Any
    covariates: Any
    blocks: Any
    design: Any
    contrasts: Any
    control: Any
    equal_var: bool
    ranks: bool
    exchange: Exchange = "samples"

    def __post_init__(self) -> None:
        check_flag("equal_var", self.equal_var)
        check_flag("ranks", self.ranks)
        check_choice("exchange", self.exchange, get_args(Exchange))
        for is_wrong, message in self._conflicts():
            if is_wrong:
                raise ValueError(message)

    @property
    def variables(self) -> list[Any]:
        """The arguments that may name columns, which are then no features."""
        named = formula_names(self.design, lambda _: True) if isinstance(self.design, str) else [self.design]
        return [self.x, self.covariates, self.blocks, *named]

    def _conflicts(self) -> list[tuple[bool, str]]:
        given = {name for name, value in vars(self).items() if value is not None}
        compares, is_whole = bool(given & {"x", "design"}), self.exchange == "blocks"
        return [
            (
                "design" in given and bool(given & {"x", "covariates"}),
                "design= takes the place of x and covariates=. Put them into it, as in design='~ group + age'.",
            ),
            (
                "contrasts" in given and not compares,
                "contrasts= compares the groups of x, or the columns of design=. Give either.",
            ),
            (
                "control" in given and not (isinstance(self.contrasts, str) and self.contrasts == "control"),
                "control= names the level that contrasts='control' compares with. Give both, or neither.",
            ),
            (
                self.ranks and bool(given & {"covariates", "blocks", "design"}),
                "ranks=True takes no covariates=, blocks= or design=. For pairs, test their differences.",
            ),
            (
                self.ranks and not self.equal_var,
                "A rank test compares whole distributions, and allows for no unequal variances. Leave out ranks=True "
                "or equal_var=False.",
            ),
            (
                not self.equal_var and "x" not in given,
                "equal_var=False gives each group of x its own variance. Give an x with two levels or more.",
            ),
            (is_whole and "blocks" not in given, "exchange='blocks' moves whole blocks. Name them with blocks=."),
            (
                "blocks" in given and not compares and not is_whole,
                "blocks= compares the values of x within each block, but a one-sample test has none, and flips signs. "
                "Give x, or average each block first, or use permutation_test with exchange='blocks'.",
            ),
        ]
