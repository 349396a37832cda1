"""The six standard equipment types."""
