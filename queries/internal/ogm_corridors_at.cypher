MATCH (:Bus {grid: $grid, id: $bus})-[r:EXISTING|CANDIDATE]-(:Bus)
RETURN type(r), startNode(r).id, endNode(r).id, properties(r)
ORDER BY r.position, r.id, type(r) DESC
