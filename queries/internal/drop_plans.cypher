CALL () {
  MATCH (p:Plan:Lspc {grid: $grid}) WHERE p.number IN $numbers
  OPTIONAL MATCH (p)-[:DETAILS|BUILDS]->(part:Lspc)
  DETACH DELETE p, part
}
MATCH (s:Problem:Lspc {grid: $grid})
WHERE NOT EXISTS { (:Plan:Lspc {grid: $grid, digest: s.digest}) }
DETACH DELETE s
