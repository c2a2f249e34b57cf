"""Measurements that any kind of study can list: one module each."""
