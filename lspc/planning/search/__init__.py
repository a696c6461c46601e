"""Finding plans, and proving how good they are. Start with `strategy.search`."""
