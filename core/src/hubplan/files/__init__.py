"""Reading a data file as people really save it: cells, then numbers and times, then even steps."""
