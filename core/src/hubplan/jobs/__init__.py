"""The jobs that users ask for. Each is a way through the other folders."""
