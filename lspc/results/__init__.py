"""A given plan: how it runs and what it is worth, as the `Plan` and tables that users read."""
