"""Equation of state, transport formulas, exact solutions and hydrodynamics."""
