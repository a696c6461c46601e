CREATE (new:Recomputation:Lspc {grid: $grid})
SET new += $record
WITH new
MATCH (old:Recomputation:Lspc {grid: $grid})
WITH old ORDER BY old.revision DESC SKIP $keep
DETACH DELETE old
