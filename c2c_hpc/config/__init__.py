"""From the input file to validated studies."""
