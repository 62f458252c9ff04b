import wave
from dataclasses import replace

import numpy as np

from myodrive.records import StimState
from myodrive_devices.tones import MELODIES_HZ, NOTE_S, Speaker, Tones


def test_each_change_has_its_melody_and_an_error_repeats():
    played, now_s = [], [0.0]
    tones, state = Tones(played.append, lambda: now_s[0]), StimState(1, "", 0, "", "", 0, 0)
    for name in ["disarmed", "armed", "armed", "disarmed", "armed", *["fault"] * 6, "disarmed"]:
        now_s[0] += 1
        tones.track(replace(state, state=name))
    assert played == ["start", "ready", "stop", "ready", "error", "error", "start"]


def test_the_player_gets_sounds_that_are_level_rising_falling_and_alternating(
    tmp_path, monkeypatch
):
    player = tmp_path / "aplay"
    player.write_text('#!/bin/sh\n/bin/cp "$1" "$1.heard"\n')
    player.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    speaker, turns = Speaker(tmp_path), {}
    for name in MELODIES_HZ:
        speaker.play(name)
        speaker.close()
        with wave.open(str(tmp_path / f"{name}.wav.heard")) as file:
            notes = np.frombuffer(file.readframes(10**6), "<i2").reshape(
                -1, round(NOTE_S * file.getframerate())
            )
        turns[name] = np.sign(np.diff(np.abs(np.fft.rfft(notes)).argmax(axis=1))).tolist()
    assert turns == {
        "beat": [],
        "start": [0],
        "ready": [1] * 3,
        "stop": [-1] * 3,
        "error": [-1, 1, -1, 1, -1],
    }
    assert speaker.trouble is None


def test_a_missing_player_is_reported(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    speaker = Speaker(tmp_path)
    speaker.play("error")
    assert "install one of" in speaker.trouble
