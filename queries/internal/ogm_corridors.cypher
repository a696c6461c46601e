MATCH (a:Bus {grid: $grid})-[r:EXISTING|CANDIDATE]->(b:Bus)
RETURN type(r), a.id, b.id, properties(r)
ORDER BY r.position, r.id, type(r) DESC
