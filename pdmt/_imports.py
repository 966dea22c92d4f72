"""Importing optional dependencies."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with pdmt's {extra!r} extra. "
            f'In the folder of pdmt, run: pip install ".[{extra}]"'
        ) from error
