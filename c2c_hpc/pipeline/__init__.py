"""The steps of a run, which the commands, the benchmark and Python all call."""
