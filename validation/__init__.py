"""The project's own evidence: the paper's figures and claims, and finite-size checks of the theory."""
