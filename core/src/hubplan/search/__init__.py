"""The problem that optimizers see, and what carries out its solves."""
