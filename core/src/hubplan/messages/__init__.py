"""What every part says to the user: faults and errors, progress, and sections of the result."""
