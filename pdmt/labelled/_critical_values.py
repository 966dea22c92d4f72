"""One call of ``critical_values``: the thresholds of a method for one family, by rank."""

from typing import Any

import numpy as np
import pandas as pd

from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._run import critical_values_of


def find_critical_values(data: Any, p: Any, method: Any, options: Options, **arguments: Any) -> pd.Series:
    for name in ("by", "dim"):
        if name in options:
            raise ValueError(f"critical_values is for one family, so it takes no {name}=. Choose one with where=.")
    adjustment = Adjustment.checked(method, options, adjusted=False, **arguments)
    container = open_container(data)
    task = adjustment.read(container, find_source(container, p))
    problem = task.tests.problem(adjustment.alpha, adjustment.n_tests, adjusted=False)
    values = critical_values_of(adjustment.method, problem, task.options)
    return pd.Series(np.array(values), pd.RangeIndex(1, values.size + 1, name="rank"), name="critical_value")
