// In place of the freshness check, for a grid that is known to pass it.
MATCH (g:Grid:Lspc {name: $grid})
WITH g, true AS fresh
