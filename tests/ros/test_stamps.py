import numpy as np

from myodrive.records import Crank, DaqTime, Samples, StimState
from myodrive_ros.messages.stamps import Stamps

EPOCH_NS = 1_800_000_000 * 10**9


def block(time_s):
    return Samples(DaqTime(1, time_s, 0), 0, 2000, ("a",), np.zeros((1, 20), np.float32))


def crank(time_s):
    return Crank(DaqTime(1, time_s, 0), 0, 0, True)


def stamped(wall_s):
    """The stamps of a minute of blocks, if the wall clock is this function of the DAQ's."""
    source, times_s = Stamps(), np.arange(1, 6001) / 100
    for time_s in times_s.tolist():
        source.follow(block(time_s), EPOCH_NS + round(wall_s(time_s) * 1e9))
        yield time_s, source.of(block(time_s))


def test_stamps_follow_a_drifting_clock_after_a_late_first_block_and_never_go_back():
    times_s, stamps_ns = zip(*stamped(lambda s: 1.0005 * s + 0.05 * (s < 0.1)), strict=True)
    assert min(np.diff(stamps_ns)) > 0
    errors_s = (np.array(stamps_ns) - EPOCH_NS) / 1e9 - 1.0005 * np.array(times_s)
    assert np.abs(errors_s[800:]).max() < 0.001


def test_stamps_follow_a_clock_that_is_set():
    *_, (time_s, stamp_ns) = stamped(lambda s: s - 3600 * (s > 58.5))
    assert stamp_ns == EPOCH_NS + round((time_s - 3600) * 1e9)


def test_a_node_that_lags_gives_a_step_the_same_stamp_as_its_source():
    node, last = Stamps(), None
    for time_s, stamp_ns in stamped(lambda s: 1.0005 * s):
        node.learn(time_s, stamp_ns)
        assert last is None or node.of(crank(last[0])) == last[1]
        last = time_s, stamp_ns
    assert node.of(StimState(1, "armed", 1, "", "", 0, 0)) is None
    assert node.of(crank(np.nan)) is None
