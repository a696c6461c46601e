MATCH (p:Plan:Lspc {grid: $grid, number: $number})
UNWIND $rows AS row
CREATE (p)-[:DETAILS]->(r:Lspc:$($label) {of_grid: $grid})
SET r += row
