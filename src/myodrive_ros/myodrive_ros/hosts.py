"""A trial on two machines: which one this is, and which nodes run on it."""

import socket

from myodrive.errors import MyodriveError
from myodrive.setup.rig import GraphSettings

RIG, COMPUTE = "rig", "compute"

# Whatever has a device, or judges the age of its input, must share the DAQ's clock.
RIG_NODES = ("daq", "stimulator", "ergotrainer", "tones", "simulator")


def this_host(graph: GraphSettings) -> str | None:
    """None for a trial on one machine."""
    if graph.hosts is None:
        return None
    own = [host for host in (RIG, COMPUTE) if _is_own(str(getattr(graph.hosts, host)))]
    if len(own) != 1:
        raise MyodriveError(
            f"this machine has {'both' if own else 'neither'} of the addresses {graph.hosts.rig} "
            f"and {graph.hosts.compute}; check graph.hosts, and the link between them"
        )
    return own[0]


def _is_own(address: str) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((address, 0))
        except OSError:
            return False
    return True
