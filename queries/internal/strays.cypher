// What is tied to the grid, yet cannot be part of it.
MATCH (:Bus {grid: $grid})-[e:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK|BOUND]-(b:Bus)
WHERE NOT coalesce(b.grid = $grid, false)
RETURN type(e) AS kind, e.id AS id, 'bus' AS fault, b.id AS bus, b.grid AS grid
UNION ALL
MATCH (b:Bus {grid: $grid})<-[:AT]-(e:Generator)
WHERE NOT coalesce(e.grid = $grid, false)
RETURN 'Generator' AS kind, e.id AS id, 'generator' AS fault, b.id AS bus, e.grid AS grid
UNION ALL
MATCH (e:Generator {grid: $grid})
WHERE [(e)-[:AT]->(b:Bus) | coalesce(b.grid, '')] <> [$grid]
RETURN 'Generator' AS kind, e.id AS id, 'nowhere' AS fault, null AS bus, null AS grid
