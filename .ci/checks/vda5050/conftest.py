from collections.abc import Iterator
from pathlib import Path

import pytest
from premises import Premises


@pytest.fixture
def premises(tmp_path: Path) -> Iterator[Premises]:
    made = Premises(tmp_path)
    try:
        made.start_broker()
        yield made
    finally:
        made.close()
