MATCH (p:Plan:Lspc {grid: $grid, verified: true})
WHERE COUNT { (p)-[:DETAILS]->() } = 1
MATCH (p)-[:DETAILS]->(details:Details)
RETURN p.number, details.tables
