MATCH (:Bus {grid: $grid, id: $from_bus})-[r {id: $id}]->(:Bus {id: $to_bus})
WHERE type(r) = $kind
DELETE r
RETURN count(*)
