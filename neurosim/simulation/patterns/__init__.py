"""The 0/1 pattern matrix behind one small interface, with a numba kernel for each way to keep it."""
