import numpy as np
import pytest

from obsrisk.cores import for_each


@pytest.mark.parametrize("cores", ["1", "3"])
def test_blocks_give_the_same_bits_and_keep_the_callers_settings(monkeypatch, cores):
    monkeypatch.setenv("OBSRISK_CORES", cores)
    values = np.arange(200_001.0)
    with np.errstate(divide="ignore"):
        assert for_each(np.log, values).tobytes() == np.log(values).tobytes()
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        for_each(np.log, values)
