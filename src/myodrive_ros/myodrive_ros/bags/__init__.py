"""Trials as rosbag2 bags. Nothing here needs a running graph."""

from myodrive_ros.bags.reader import Bag, is_bag
from myodrive_ros.bags.trial_record import FORMAT_VERSION, describe_trial
from myodrive_ros.bags.writer import BagWriter, close_abandoned_bag

__all__ = ["FORMAT_VERSION", "Bag", "BagWriter", "close_abandoned_bag", "describe_trial", "is_bag"]
