"""Digital lines. A USB-6009 times them in software, and pulls them high from power-up on.

So high always means idle, or unplugged, and low means active.
"""

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np

from myodrive.records import Marks
from myodrive_devices.errors import DeviceError
from myodrive_devices.ni.library import nidaqmx, reported


def is_digital(channel: str) -> bool:
    return channel.startswith("port")


class _Lines:
    def __init__(self, device: str, lines: Sequence[str], output: bool) -> None:
        self._device = device
        self._lines = list(lines)
        self._levels = np.ones(len(lines), bool)
        ni = nidaqmx()
        with reported(device), contextlib.ExitStack() as undo:
            self._task = undo.enter_context(ni.Task())
            add = (
                self._task.do_channels.add_do_chan if output else self._task.di_channels.add_di_chan
            )
            for line in lines:
                add(f"{device}/{line}", line_grouping=ni.constants.LineGrouping.CHAN_PER_LINE)
            if output:
                self._stream = ni.stream_writers.DigitalMultiChannelWriter(
                    self._task.out_stream, True
                )
            else:
                self._stream = ni.stream_readers.DigitalMultiChannelReader(self._task.in_stream)
            if len(self._task.channel_names) != len(lines):
                raise DeviceError(f"{device}: name each line by itself, such as port1/line0")
            self._stream.verify_array_shape = False  # checked once, here
            if output:  # starting first would drive them low for a moment
                self._stream.write_one_sample_one_line(self._levels, timeout=0.1)
            self._task.start()
            undo.pop_all()

    def close(self) -> None:
        with contextlib.suppress(DeviceError), reported(self._device):
            self._task.close()


class InputLines(_Lines):
    def __init__(self, device: str, lines: Sequence[str]) -> None:
        super().__init__(device, lines, output=False)

    def active(self) -> Marks:
        with reported(self._device):
            self._stream.read_one_sample_one_line(self._levels, timeout=0.1)
        return ~self._levels


class OutputLines(_Lines):
    def __init__(self, device: str, lines: Sequence[str]) -> None:
        super().__init__(device, lines, output=True)

    def set(self, active: Mapping[str, bool]) -> None:
        for line, is_active in active.items():
            self._levels[self._lines.index(line)] = not is_active
        with reported(self._device):
            self._stream.write_one_sample_one_line(self._levels, timeout=0.1)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.set(dict.fromkeys(self._lines, False))
        super().close()
