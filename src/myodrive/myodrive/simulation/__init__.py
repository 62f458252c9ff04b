"""A seeded, simulated person and rig. See docs/simulator.md."""
