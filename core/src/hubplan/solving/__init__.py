"""From a linear program and a goal to a checked plan."""
