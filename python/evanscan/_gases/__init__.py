"""Turns a Cantera mechanism or SymPy formulas into a gas for the library."""
