"""The calls behind `schedule`, `compare` and `check`: each reads its inputs, and then solves."""
