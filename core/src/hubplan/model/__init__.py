"""The model that equipment and formulations write, and the draft that holds it."""
