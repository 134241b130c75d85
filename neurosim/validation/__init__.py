"""From arrays to conclusions: the mean beside the theory, the edge of retrieval, and the verdict."""
