"""YAML as people save it, and the types of its values."""
