"""What every numba kernel stands on: compilation, threads and the random generator. No physics."""
