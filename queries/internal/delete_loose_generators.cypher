MATCH (u:Generator {grid: $grid})
WHERE [(u)-[:AT]->(b:Bus) | coalesce(b.grid, '')] <> [$grid]
DETACH DELETE u
