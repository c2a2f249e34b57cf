"""The ranks, the scheduler, the worker loop and stopping."""
