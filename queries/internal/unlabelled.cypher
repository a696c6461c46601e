// Nodes that look meant for the grid's study, but lack the label that would make them part of it.
// A label that is a parameter would have every node scanned, so lspc writes them in.
MATCH (s:STUDY {grid: $grid})
WHERE NOT s:Lspc
UNWIND [label IN labels(s) WHERE label IN $study] AS kind
RETURN kind, collect(coalesce(toStringOrNull(s.id), elementId(s))) AS ids
ORDER BY kind
