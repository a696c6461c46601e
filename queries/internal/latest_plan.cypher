// The latest plan for this content, and if possible one for the grid's own settings.
MATCH (p:Plan:Lspc {grid: $grid, digest: $digest})
RETURN p.number AS number
ORDER BY all(key IN keys($own) WHERE coalesce(p[key], $defaults[key], '') = coalesce($own[key], '')) DESC,
  number DESC
LIMIT 1
