"""From periods and equipment to a linear program."""
