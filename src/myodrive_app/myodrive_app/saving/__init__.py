"""Files and profiles that the commands write."""
