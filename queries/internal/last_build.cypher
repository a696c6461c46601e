MATCH (p:Plan:Lspc {grid: $grid, verified: true})
WITH p ORDER BY p.digest = $digest DESC, p.number DESC LIMIT 1
MATCH (p)-[:BUILDS]->(b:Build)
RETURN b.id AS id, b.circuits AS circuits, b.stage AS stage
ORDER BY b.position
