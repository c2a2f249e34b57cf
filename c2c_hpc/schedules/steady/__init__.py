"""The schedule that averages over a long run, after a warm-up."""
