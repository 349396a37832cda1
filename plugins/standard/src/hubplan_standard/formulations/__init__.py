"""How equipment with a rated flow is operated."""
