"""The scenarios, a module per subject. Each module here defines ``scenarios()``, and is found by being here."""

import importlib
import pkgutil
from functools import cache

from benchmarks.audit.trial import Scenario


@cache
def by_module() -> dict[str, list[Scenario]]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return {name: list(importlib.import_module(f"{__name__}.{name}").scenarios()) for name in names}
