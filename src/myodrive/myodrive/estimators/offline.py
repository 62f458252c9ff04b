"""The amplifier and estimator stages, run over samples that were recorded."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from myodrive.estimators.stage import DriveEstimator
from myodrive.records import Drive, Emg, Samples
from myodrive.setup.schema import AmplifierSettings, EstimatorSettings
from myodrive.signals.amplifier import EmgAmplifier

BLOCK_SAMPLES = 4000
"""Long blocks are faster, and the stages give the same result for any."""


def estimate_drive(
    blocks: Iterable[Samples],
    rate_hz: float,
    channels: Mapping[str, str],
    amplifier: AmplifierSettings,
    estimator: EstimatorSettings,
) -> Iterator[tuple[Emg, list[Drive]]]:
    """`channels` gives the recorded channel of each muscle."""
    amplify = EmgAmplifier(amplifier, rate_hz, channels).process
    estimate = DriveEstimator(estimator, rate_hz, len(channels), amplifier.mains_hz).process
    return ((emg, estimate(emg)) for emg in map(amplify, _joined(blocks)))


def _joined(blocks: Iterable[Samples]) -> Iterator[Samples]:
    run: list[Samples] = []
    for block in blocks:
        if run:
            end = run[-1].first_index + run[-1].values.shape[1]
            if block.first_index != end or end - run[0].first_index >= BLOCK_SAMPLES:
                yield _join(run)
                run = []
        run.append(block)
    if run:
        yield _join(run)


def _join(run: list[Samples]) -> Samples:
    values = np.concatenate([block.values for block in run], axis=1)
    return replace(run[0], clock=run[-1].clock, values=values)
