# The wrist extensor's EMG also drives the thumb. For a volar grip, name finger_flexor instead.
extends: wrist_grip
name: key_grip
description: Wrist extension with a key grip, on a simulated hand.

muscles:
  wrist_extensor: {emg_channel: ai0, stim_channel: 1}
  thumb_flexor: {follows: wrist_extensor, stim_channel: 2}
protocol: null
