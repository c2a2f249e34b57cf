"""What a sweep still costs, in core time, memory and disk. `check` prints it."""
