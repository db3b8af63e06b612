"""The semidefinite bound on the fillings of a subtree. `docs/decomposition.md` has the method."""
