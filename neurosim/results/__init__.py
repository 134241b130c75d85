"""The HDF5 result format: writing it, reading it, and exporting it."""
