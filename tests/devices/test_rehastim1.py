import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myodrive.errors import MyodriveError
from myodrive.records import DaqTime, Pulse, StimCommand
from myodrive.safety.gate import Gate
from myodrive_devices.errors import DeviceError
from myodrive_devices.serial_line import PseudoTerminal
from myodrive_devices.stimulators import serial_driver
from myodrive_devices.stimulators.rehastim1 import codec
from myodrive_devices.stimulators.rehastim1.driver import RehaStim1
from myodrive_devices.stimulators.rehastim1.emulator import RehaStim1Emulator
from myodrive_devices.stimulators.stage import Stimulator
from support import cycling

PULSES = st.tuples(st.integers(1, 8), st.integers(0, 126), st.integers(20, 500))


class ScriptedLine:
    def __init__(self, answer):
        self.answer, self.written, self._waiting = answer, [], b""

    def write(self, data):
        self.written.append(data)
        self._waiting += self.answer

    def read(self):
        waiting, self._waiting = self._waiting, b""
        return waiting

    def close(self):
        self.written.append(None)


def stimulate(line):
    """Ask for one second of pulses through gate and driver."""
    now_s = 0.0
    gate = Gate(cycling(), 1)
    stimulator = Stimulator(gate, lambda: RehaStim1(line, "COM-X"), lambda: now_s)
    delivered = []
    for step in range(1, 100):
        now_s = step / 100
        pulses = (Pulse(2, now_s + 0.045, 9, 200.9),) * (step % 5 == 0)
        clock, seen_s = DaqTime(1, now_s, now_s), [now_s] * 4
        command = StimCommand(clock, gate.state.arming_id, step, pulses, (), seen_s)
        gate.submit(command, now_s)
        delivered += stimulator.service()
    return gate.state, delivered


@pytest.mark.parametrize(
    ("pulse", "frame"), [((3, 120, 200), "E2 21 48 78"), ((6, 55, 221), "F9 51 5D 37")]
)
def test_published_frames(pulse, frame):
    assert codec.encode_pulse(*pulse) == bytes.fromhex(frame)
    assert codec.decode_pulse(bytes.fromhex(frame)) == pulse


@given(st.lists(PULSES, min_size=1, max_size=5), st.integers(1, 7))
def test_the_emulator_fires_what_was_sent_however_it_is_split(sent, size):
    data, emulator = b"".join(codec.encode_pulse(*p) for p in sent), RehaStim1Emulator()
    results = [emulator.receive(data[k : k + size], 0) for k in range(0, len(data), size)]
    fired = [pulse for _, pulses in results for pulse in pulses]
    assert [(p.channel, p.current_ma, p.width_us) for p in fired] == sent
    assert [p.time_s for p in fired] == pytest.approx([k * 1.5e-3 for k in range(len(sent))])
    assert b"".join(answer for answer, _ in results) == codec.PULSE_ACK * len(sent)


def test_the_emulator_refuses_a_wrong_checksum():
    assert RehaStim1Emulator().receive(bytes.fromhex("E3 21 48 78"), 0) == (codec.PULSE_REFUSED, [])


def test_the_checksum_misses_a_flip_of_the_high_bits_as_the_manual_warns():
    *head, current_ma = codec.encode_pulse(1, 10, 200)
    assert codec.decode_pulse(bytes([*head, current_ma ^ 64])) == (1, 74, 200)


def test_each_pulse_is_one_command_rounded_down_and_reported_as_sent():
    line = ScriptedLine(codec.PULSE_ACK)
    _, delivered = stimulate(line)
    assert line.written == [codec.encode_pulse(2, 8, 200)] * 18
    assert [(d.pulse.current_ma, d.pulse.width_us) for d in delivered] == [(8, 200)] * 18


@pytest.mark.parametrize("answer", [b"", codec.PULSE_REFUSED, b"\x55", codec.PULSE_ACK * 2])
def test_a_silent_or_refusing_device_is_a_fault_and_gets_no_second_pulse(answer):
    line = ScriptedLine(answer)
    state, delivered = stimulate(line)
    assert (state.cause, delivered) == ("device_error", [])
    assert "COM-X" in state.detail
    assert line.written == [codec.encode_pulse(2, 8, 200), codec.STOP, None]


def test_the_driver_starts_no_thread_and_notices_an_unplugged_port(tmp_path):
    port, emulator = PseudoTerminal(tmp_path / "port"), RehaStim1Emulator()

    def answer_the_handshake():
        while not (data := port.read()):
            pass
        port.write(emulator.receive(data, 0)[0])

    threads, device = threading.active_count(), threading.Thread(target=answer_the_handshake)
    device.start()
    stimulator = RehaStim1.open(cycling(), str(tmp_path / "port"))
    device.join()
    assert threading.active_count() == threads
    port.close()
    with pytest.raises(DeviceError, match=r"lost .*port"):
        stimulator.poll(0)
    stimulator.close()


def test_a_silent_or_missing_port_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(serial_driver, "_HANDSHAKE_S", 0.05)
    with pytest.raises(DeviceError, match=r"cannot open .*port"):
        RehaStim1.open(cycling(), str(tmp_path / "port"))
    port = PseudoTerminal(tmp_path / "port")
    with pytest.raises(DeviceError, match=r"no RehaStim 1 answers on .*port"):
        RehaStim1.open(cycling(), str(tmp_path / "port"))
    port.close()


def test_a_profile_beyond_the_device_is_refused():
    left = "profile.muscles.quadriceps_left"
    wide = [f"{left}.limits={{width_us: 600, charge_uc: 50}}", f"{left}.pulse.max_width_us=600"]
    with pytest.raises(MyodriveError, match="20 to 500 µs"):
        RehaStim1.check(cycling(*wide))
