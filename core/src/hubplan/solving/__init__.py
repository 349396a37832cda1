"""What is asked of a solver, and what comes back."""
