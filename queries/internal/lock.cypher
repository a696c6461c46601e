// A write locks the node until the transaction ends. This one leaves no trace.
MATCH (g:Grid:Lspc {name: $grid})
SET g.lock = true
REMOVE g.lock
RETURN elementId(g) AS element, properties(g) AS header
