"""Trainers over Bluetooth Low Energy, through the bleak package."""
