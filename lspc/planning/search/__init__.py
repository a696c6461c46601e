"""The search for the cheapest plan. Read `loop` first."""
