"""A recording's samples on one even time base, for formats that have no time column."""

from collections.abc import Iterable, Iterator

import numpy as np

from myodrive.estimators.offline import BLOCK_SAMPLES, joined
from myodrive.files.recording import check_fits
from myodrive.records import Floats, Samples


def unbroken(blocks: Iterable[Samples]) -> Iterator[tuple[int, Floats]]:
    """Every sample once, with NaN in gaps. Each piece comes with the index of its first sample."""
    index = 0
    for block in joined(blocks):
        check_fits(len(block.channels) * (block.first_index - index), "a gap in the bag")
        for start in range(index, block.first_index, BLOCK_SAMPLES):
            count = min(block.first_index - start, BLOCK_SAMPLES)
            yield start, np.full((len(block.channels), count), np.nan)
        new = block.values[:, max(index - block.first_index, 0) :].astype(float)
        yield (index := max(index, block.first_index)), new
        index += new.shape[1]
