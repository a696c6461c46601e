// The constraint on the name makes a second loader wait here for the first.
MERGE (g:Lspc {name: $grid})
ON CREATE SET g:Grid, g += $header, g.lock = true
WITH g, g.lock IS NOT NULL AS created
REMOVE g.lock
RETURN created
