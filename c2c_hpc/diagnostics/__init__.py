"""Every warning about results. Each file has one rule, with its thresholds, words and remedy."""
