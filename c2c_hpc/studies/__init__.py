"""The kinds of study, which `kinds.py` lists, and the input file that names them."""
