"""The base classes, one module or package for each kind of study, and the sweep that lists them."""
