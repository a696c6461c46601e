MATCH (:Bus {grid: $grid, id: $from_bus})-[:BOUND]-(:Bus {id: $to_bus})
RETURN 1
