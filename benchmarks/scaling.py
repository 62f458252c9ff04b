"""Speed, and what a trial or file ten times as long costs in time and memory.

python benchmarks/scaling.py [SECONDS] [offline]
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

COMMANDS = {
    "simulate": "simulate cycling --duration {s} --out bag{s}",
    "replay": "replay bag{s}",
    "export": "export bag{s} --out table{s}.csv",
    "export, MAT": "export bag{s} --out table{s}.mat",
    "estimate, bag": "estimate bag{s} --out drive{s}.csv",
    "estimate, CSV": "estimate table{s}.csv --channel quadriceps_left --sync ai5 --out d{s}.csv",
    "run": "run cycling --duration {s} --out live{s}",
}


def peaks_mb(pid: int) -> dict[int, float]:
    """Of a process and its children."""
    peaks = {}
    with suppress(OSError, IndexError):  # it has just ended
        status = Path(f"/proc/{pid}/status").read_text()
        peaks[pid] = int(status.split("VmHWM:")[1].split()[0]) / 1e3
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            peaks |= peaks_mb(int(child))
    return peaks


def cost(command: str, folder: str) -> tuple[float, float]:
    """Seconds from start to exit, and the sum of its processes' peaks of resident memory in MB."""
    words, peaks, began_s = (
        [sys.executable, "-m", "myodrive_app", *command.split()],
        {},
        time.time(),
    )
    with subprocess.Popen(
        words, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    ) as p:
        while p.poll() is None:
            peaks |= peaks_mb(p.pid)
            time.sleep(0.05)
    if p.returncode:
        sys.exit(f"{command} failed")
    return time.time() - began_s, sum(peaks.values())


def main(short_s: int, live: bool) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(f"{short_s} s and {10 * short_s} s of the cycling setup; speed is without start-up")
    with tempfile.TemporaryDirectory() as folder:
        for name, command in COMMANDS.items():
            if live or name != "run":
                (t1, m1), (t10, m10) = (
                    cost(command.format(s=k * short_s), folder) for k in (1, 10)
                )
                print(
                    f"{name:14} {t1:5.1f} → {t10:5.1f} s (×{t10 / t1:.1f})  "
                    f"{m1:4.0f} → {m10:4.0f} MB (×{m10 / m1:.2f})  "
                    f"{9 * short_s / (t10 - t1):.0f} × real time",
                    flush=True,
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60, "offline" not in sys.argv)
