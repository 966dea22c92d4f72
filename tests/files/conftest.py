import io
import sys

import pytest

import pdmt


@pytest.fixture(params=["pyarrow", "no extra"])
def read(request, monkeypatch):
    """Reads text or bytes, with the extra and as if it were not installed."""
    if request.param == "no extra":
        for module in ("pyarrow.csv", "charset_normalizer", "python_calamine"):
            monkeypatch.setitem(sys.modules, module, None)

    def read(contents, **overrides):
        return pdmt.read_table(io.BytesIO(contents.encode() if isinstance(contents, str) else contents), **overrides)

    return read
