"""When a point is measured. Each schedule owns its times, its sums, its cost and its analysis."""
