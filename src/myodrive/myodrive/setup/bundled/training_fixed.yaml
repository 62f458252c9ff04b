extends: training
name: training_fixed
description: The same training for a rider with no voluntary EMG, at a fixed intensity.

controller: {law: fixed, options: {charge: 0.5}}

simulation:
  effort: [[0, 0]]
