import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vepscope.core.sample_blocks import SampleBlocks


@given(st.lists(st.integers(1, 9), min_size=1, max_size=12), st.data())
def test_blocks_read_as_one_array_would(lengths, data):
    whole, blocks = np.arange(3 * sum(lengths), dtype=np.float32).reshape(-1, 3), SampleBlocks(3)
    for part in np.split(whole, np.cumsum(lengths)[:-1]):
        blocks.append(part)
    kept, start, stop = sorted(data.draw(st.integers(0, len(whole))) for _ in range(3))
    before = blocks.snapshot()
    blocks.forget_before(kept)
    np.testing.assert_array_equal(blocks.read(start, stop, slice(1, 3)), whole[start:stop, 1:], strict=True)
    np.testing.assert_array_equal(blocks.last(1000), whole[kept:])
    blocks.append(whole)
    np.testing.assert_array_equal(before.last(1000), whole)
    with pytest.raises(IndexError):
        blocks.read(kept - 1, stop)
