import math

from myodrive_ros.runtime.latency import Latencies


def test_quantiles_are_rounded_up_and_wild_values_count_as_the_longest():
    latencies = Latencies()
    for latency_s in [0.00205] * 90 + [0.00805] * 8 + [-1, math.nan]:
        latencies.add(latency_s)
    assert [latencies.quantile_ms(share) for share in (0.5, 0.99, 1)] == [2.1, 8.1, 500]
