"""Read the input: the YAML file, its values, and the files of masses that it names."""
