"""Many solves: the journal, sharing them out, and operating plans on the full data."""
