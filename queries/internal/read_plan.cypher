// The latest plan for this content, and if possible one for the grid's own settings.
MATCH (p:Plan:Lspc {grid: $grid, digest: $digest})-[:DETAILS]->(details:Details)
WITH p, details
ORDER BY all(key IN keys($own) WHERE coalesce(p[key], $defaults[key], '') = coalesce($own[key], '')) DESC,
  p.number DESC
LIMIT 1
RETURN properties(p) AS figures, details.tables AS tables
