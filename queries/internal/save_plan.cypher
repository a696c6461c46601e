OPTIONAL MATCH (last:Plan:Lspc {grid: $grid})
WITH coalesce(max(last.number), 0) + 1 AS number
CREATE (p:Plan:Lspc {grid: $grid, number: number, solved_at: datetime()})
SET p += $figures
CREATE (p)-[:DETAILS]->(:Details:Lspc {grid: $grid, tables: $tables})
FOREACH (row IN $build | CREATE (p)-[:BUILDS]->(b:Build:Lspc {grid: $grid}) SET b += row)
RETURN number
