"""Finding plugins, and the hooks through which the core calls them."""
