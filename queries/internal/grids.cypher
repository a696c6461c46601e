MATCH (g:Grid:Lspc)
RETURN g.name AS name, g.format_version AS format_version, g.method AS method,
  g.revision AS revision, g.status AS status,
  COUNT { (:Bus {grid: g.name}) } AS buses,
  COUNT { (:Bus {grid: g.name})-[c:CANDIDATE WHERE c.max_new > 0]->(:Bus) } AS candidates
ORDER BY name
