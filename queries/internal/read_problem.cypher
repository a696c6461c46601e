MATCH (s:Problem:Lspc {grid: $grid, digest: $digest})
RETURN s.content AS content
