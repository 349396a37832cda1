"""From data files to scenarios and periods."""
