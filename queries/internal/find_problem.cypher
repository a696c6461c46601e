MATCH (s:Problem:Lspc {grid: $grid, digest: $digest})
RETURN 1
