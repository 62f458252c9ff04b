extends: cycling
name: training
description: Half an hour of FES cycling at 35 Hz that follows the rider's effort, with a motor.

commutator: {rate_hz: 35}
ergotrainer: {mode: cadence, cadence_rpm: 30}
safety: {ramp_s: 8}  # after every pause and spasm
protocol: training_ride
