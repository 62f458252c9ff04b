"""Past each of the stated limits there is one line of refusal, before any real work."""

import os

import pytest

from myodrive import bounds

_LAUGHS = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 8)}]\n" for k in range(12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: " + "[" * 50_000, "nested over 32 deep"),
        ("".join(" " * k + "a:\n" for k in range(40)), "nested over 32 deep"),
        (_LAUGHS, "over 1000000 values"),
        ("name: !!timestamp x", "not readable YAML"),
        ("a: &a [*a]", "an alias holds itself"),
        ("#" * bounds.MAX_SETUP_BYTES + "\n", "larger than 256 KiB"),
        ("extends: cycling\ndaq: {rate_hz: 1000000}", "daq.rate_hz should be less than"),
    ],
    ids=lambda text: text[:12],
)
def test_too_much_in_a_setup(refused, tmp_path, text, message):
    (tmp_path / "setup.yaml").write_text(text)
    assert message in refused("simulate", "setup.yaml")


def test_too_long_a_chain_of_setups(refused, tmp_path):
    for k in range(40):
        (tmp_path / f"{k}.yaml").write_text(f"extends: {k + 1}.yaml")
    assert "extends over 32 files" in refused("simulate", "0.yaml")


def test_too_many_channels_in_a_setup(refused):
    sensors = [f"sensors.s{k}={{channel: x{k}, unit: N}}" for k in range(bounds.MAX_DAQ_CHANNELS)]
    assert "32" in refused("simulate", "wrist_grip", *(f"--set={each}" for each in sensors))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",".join(["0.5"] * (bounds.MAX_FILE_CHANNELS + 1)), "1024"),
        ("1," * bounds.MAX_LINE_CHARACTERS, "a line of over 131072 characters"),
    ],
    ids=["columns", "line"],
)
def test_too_much_in_a_table(refused, tmp_path, text, message):
    (tmp_path / "lab.csv").write_text(f"{text}\n" * 3)
    assert message in refused("estimate", "lab.csv", "--rate", 2000, "--out", "drive.csv")


@pytest.mark.parametrize(
    ("name", "most_bytes"), [("a.csv", bounds.MAX_TEXT_BYTES), ("a.mat", bounds.MAX_WHOLE_BYTES)]
)
def test_too_large_a_file(refused, tmp_path, name, most_bytes):
    (path := tmp_path / name).touch()
    os.truncate(path, most_bytes + 1)  # sparse
    assert f"larger than {most_bytes >> 30} GiB" in refused("estimate", name, "--out", "drive.csv")
    path.unlink()
