MATCH (a:Bus {grid: $grid, id: $from_bus})
MATCH (b:Bus {grid: $grid, id: $to_bus})
WHERE NOT EXISTS { (:Bus {grid: $grid})-[other {id: $id}]->() WHERE type(other) = $kind }
CREATE (a)-[r:$($kind) {id: $id}]->(b)
SET r += $values
RETURN count(*)
