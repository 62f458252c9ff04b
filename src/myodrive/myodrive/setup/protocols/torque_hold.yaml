name: torque_hold
description: The setup's law holds its torque until the fatigue limit, or for three minutes.
blocks:
  - steps:
      - {name: hold, instruction: Stay relaxed., duration_s: 180, effort: 0, isometric: true, stimulation: law}
