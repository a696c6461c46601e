// What is tied to the grid, yet cannot be part of it, and the relationship that ties it.
MATCH (:Bus {grid: $grid})-[e:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK|BOUND]-(b:Bus)
WHERE NOT coalesce(b.grid = $grid, false)
RETURN type(e) AS kind, elementId(e) AS element, elementId(e) AS tie, 'bus' AS fault,
  e {.*, from_bus: startNode(e).id, to_bus: endNode(e).id} AS row, b.id AS bus, b.grid AS grid
UNION ALL
MATCH (b:Bus {grid: $grid})<-[at:AT]-(e:Generator)
WHERE NOT coalesce(e.grid = $grid, false)
RETURN 'Generator' AS kind, elementId(e) AS element, elementId(at) AS tie, 'generator' AS fault,
  e {.*, bus: b.id} AS row, b.id AS bus, e.grid AS grid
UNION ALL
MATCH (e:Generator {grid: $grid})
WHERE [(e)-[:AT]->(b:Bus) | coalesce(b.grid, '')] <> [$grid]
RETURN 'Generator' AS kind, elementId(e) AS element, null AS tie, 'nowhere' AS fault,
  properties(e) AS row, null AS bus, null AS grid
