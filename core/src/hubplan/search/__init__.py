"""The problem that an optimizer gets, and the answer that it gives."""
