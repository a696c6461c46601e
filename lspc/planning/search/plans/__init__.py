"""Plans: `planner` proposes better ones, by a `dive` and a `descent`."""
