"""Binary formats, each through its own library."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from myodrive.errors import MyodriveError
from myodrive.files.recording import Columns


def extra(module: str, name: str, path: Path) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MyodriveError(
            f"reading {path} needs the {name} extra; run: pip install 'myodrive[{name}]'"
        ) from error


@contextmanager
def readable(path: Path, kind: str) -> Iterator[None]:
    """These libraries have no one error type for a damaged file."""
    try:
        yield
    except MyodriveError:
        raise
    except Exception as error:
        reason = error or type(error).__name__
        raise MyodriveError(
            f"{path} is no readable {kind} file ({reason}); save it again"
        ) from error


def read_tdms(path: Path) -> Columns:
    nptdms, columns = extra("nptdms", "tdms", path), Columns()
    nptdms.log.log_manager.set_level(logging.ERROR)
    with readable(path, "TDMS"):
        file = nptdms.TdmsFile.read(path)
        if file.file_status.incomplete_final_segment:
            logging.getLogger(__name__).warning("%s was cut short; the rest was read.", path)
        channels = [channel for group in file.groups() for channel in group.channels()]
        names = [channel.name for channel in channels]
        for channel in channels:
            if len(channel) and channel.dtype.kind in "biuf":
                shared = names.count(channel.name) > 1
                name = f"{channel.group_name}/{channel.name}" if shared else channel.name
                increment_s = channel.properties.get("wf_increment")
                columns.add(name, channel[:], round(1 / increment_s, 6) if increment_s else None)
    return columns


def read_edf(path: Path) -> Columns:
    import edfio

    columns = Columns()
    with readable(path, "EDF"), warnings.catch_warnings():
        warnings.simplefilter("error")  # it only warns of a file that was cut short
        edf = edfio.read_edf(path, lazy_load_data=False, header_encoding="latin-1")
        if not edf.is_continuous:
            raise MyodriveError(f"{path} has pauses between its records; split it at them")
        for signal in edf.signals:
            columns.add(signal.label, signal.data, signal.sampling_frequency)
    return columns


def read_c3d(path: Path) -> Columns:
    ezc3d, columns = extra("ezc3d", "c3d", path), Columns()
    with readable(path, "C3D"):
        file = ezc3d.c3d(str(path))
        analog = file["parameters"]["ANALOG"]
        for label, values in zip(
            analog["LABELS"]["value"], file["data"]["analogs"][0], strict=False
        ):
            columns.add(label, values, analog["RATE"]["value"][0])
    return columns


def read_spike2(path: Path) -> Columns:
    rawio, columns = extra("neo.rawio", "spike2", path), Columns()
    with readable(path, "Spike2"):
        file = rawio.Spike2RawIO(str(path), try_signal_grouping=False)
        file.parse_header()
        if file.segment_count(0) > 1:
            raise MyodriveError(
                f"{path} has pauses in its sampling; export one stretch from Spike2"
            )
        for stream, channel in enumerate(file.header["signal_channels"]):
            counts = file.get_analogsignal_chunk(stream_index=stream)
            values = file.rescale_signal_raw_to_float(counts, np.float64, stream_index=stream)
            columns.add(str(channel["name"]), values[:, 0], round(channel["sampling_rate"], 6))
    return columns
