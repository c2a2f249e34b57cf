"""One module for each kind of study: its input, its tasks, and how its sums become results."""
