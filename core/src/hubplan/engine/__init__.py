"""The engine: from a finished model to verified plans. The contract never imports it, and `jobs` joins the two."""
