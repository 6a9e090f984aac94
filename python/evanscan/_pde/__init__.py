"""From a PDE in SymPy to its waves and their eigenvalue problems. Nothing imports this until one is made."""
