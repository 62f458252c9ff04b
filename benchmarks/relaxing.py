"""How soon pulses end when a simulated rider stops trying, at full effort a moment before.

python benchmarks/relaxing.py [RIDERS] [key=value …]

The riders take turns at 20, 35 and 50 Hz, with and without a sync line.
"""

import sys
from functools import partial
from multiprocessing import Pool

import numpy as np

from myodrive.records import ReceivedPulse
from myodrive.setup import load_setup
from myodrive_ros.offline.simulated_trial import SimulatedTrial


def last_pulse_s(overrides: list[str], seed: int) -> tuple[float, str]:
    """Seconds from relaxing to the last pulse, and what the gate says at the end."""
    rng = np.random.default_rng(seed)
    relax_s = rng.uniform(2, 12)
    person = [
        f"simulation.seed={seed}",
        f"simulation.start_fatigue={rng.uniform(0, 0.7)}",
        f"simulation.effort=[[0, 1], [{relax_s}, 1], [{relax_s + 0.01}, 0]]",
        "simulation.repeat=false",
        f"commutator.rate_hz={(20, 35, 50)[seed % 3]}",
        f"emg_amplifier.sync_channel={('ai5', 'null')[seed % 2]}",
    ]
    trial = SimulatedTrial(
        load_setup("cycling", [*person, f"duration_s={relax_s + 2}", *overrides])
    )
    times_s = [r.pulse.time_s for r in trial.run() if isinstance(r, ReceivedPulse)]
    return max(times_s, default=0) - relax_s, trial.gate.state.cause


if __name__ == "__main__":
    riders = int(sys.argv[1]) if sys.argv[1:] else 200
    with Pool() as pool:
        results = pool.map(partial(last_pulse_s, sys.argv[2:]), range(riders))
    delays_s = [delay_s for delay_s, cause in results if cause == "stop"]
    median_s, p95_s, longest_s = np.percentile(delays_s, [50, 95, 100])
    print(f"median {median_s:.2f} s, p95 {p95_s:.2f} s, longest {longest_s:.2f} s")
    print(f"over 1 s: {sum(delay_s > 1 for delay_s in delays_s)} of {riders}")
    print(f"faults: {[cause for _, cause in results if cause != 'stop']}")
