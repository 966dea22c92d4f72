"""What the resampling coarse-to-fine methods share: guarantees, size limits, and rounds that drop hopeless cells."""

import math
from collections.abc import Iterator

from pdmt._messages import counted
from pdmt._types import Bools
from pdmt.nulls._joint._draws import Draws
from pdmt.nulls._joint._models import Independent, ModelDraws
from pdmt.nulls._joint._null import BoundNull
from pdmt.nulls._joint._passes import MOST_VALUES
from pdmt.procedures._coarse_to_fine._active import check_uniform, signal_assumption
from pdmt.procedures._coarse_to_fine._own_score import CellScore
from pdmt.procedures._coarse_to_fine._scores import CellDraws, Cells, is_regression, score_cells
from pdmt.procedures._engine._claims import UNIFORM_NULLS, Claim
from pdmt.procedures._engine._family import Family, Groups
from pdmt.procedures._engine._options import Options
from pdmt.procedures._resampling._maxima import JOINT_NULL, too_few_draws, with_null

REFERENCE = "Lahouel (2018)"
ASSUMES = [JOINT_NULL, "the zero assumption on the cells"]
WHOLE_FAMILIES = {"takes_n_tests": False, "one_family_at_a_time": True}
FIRST_ROUND = 256
_GROWTH = 1.5


def with_cells(claim: Claim, options: Options) -> Claim:
    """The null's own claim, and what is assumed of the cells with signal."""
    if options["cell_score"] == "regression" and not is_regression(getattr(options["null"], "_every", None)):
        raise ValueError(
            "cell_score='regression' needs the raw data of a permutation test, without statistic= or "
            "equal_var=False. Use cell_score='sum'."
        )
    claim = with_null(claim, options)
    if options["null"]._is_model and "j" in options and options["j"] is None:
        claim = claim.assuming(UNIFORM_NULLS)
    return claim.assuming(signal_assumption(options))


def check_estimate(family: Family, null: BoundNull, j: int | None) -> tuple[str, ...]:
    """Warn of conservative p-values, but under independence only: dependent ones may be large together by chance."""
    return check_uniform(family) if j is None and isinstance(null.source, Independent) else ()


def draws_needed(draws: Draws, smallest_p: float) -> int:
    return math.ceil(draws.n_copies / smallest_p * (1 - 1e-12))


def open_cells(
    family: Family, null: BoundNull, groups: Groups, cell_score: CellScore, smallest_p: float, advice: str = ""
) -> tuple[Cells, CellDraws]:
    """Return the cells and their draws. Raise if the draws are too few for a permutation p-value of ``smallest_p``."""
    cells = Cells.from_groups(groups)
    tests = null.draws(family.positions[0][cells.order])
    if tests.n_draws < (needed := draws_needed(tests, smallest_p)):
        because = f" for {counted(family.m, 'test')}{'' if tests.exhaustive else advice}"
        raise ValueError(too_few_draws(tests, family.alpha, needed, because))
    return cells, score_cells(tests, cells, cell_score)


def check_work(draws: CellDraws, lasting: Bools, share: float = 0.0) -> None:
    """Refuse too much work. The cells of the ``lasting`` tests will see every draw, and the others about ``share``."""
    m = draws.tests.width
    per_draw = min(m, share * m + draws.sizes[draws.any_in_cell(lasting)].sum())
    # A model draws the whole family, however few cells are left.
    per_draw = m if isinstance(draws.tests, ModelDraws) else per_draw
    if per_draw * draws.n_draws > MOST_VALUES:
        raise ValueError(
            f"{draws.n_draws:,} draws of these {m:,} tests would take more than {MOST_VALUES:.0e} values, even with "
            f"hopeless cells dropped. Ask for fewer than {int(MOST_VALUES / per_draw):,} draws, or use 'ctf_adapted'."
        )


def rounds(n_draws: int) -> Iterator[range]:
    """Split the draws into rounds of growing size."""
    start = 0
    while start < n_draws:
        stop = min(n_draws, max(start + FIRST_ROUND, int(start * _GROWTH)))
        yield range(start, stop)
        start = stop


def round_title(numbers: range, draws: CellDraws) -> str:
    return f"Draws {numbers.start:,} to {numbers.stop:,} of {draws.n_draws:,}, {counted(draws.width, 'cell')} left"
