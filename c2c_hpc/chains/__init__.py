"""The chains themselves: their ends, their start, their masses and how they advance."""
