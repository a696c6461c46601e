MATCH (p:Plan:Lspc {grid: $grid})
WITH p ORDER BY p.number DESC LIMIT 1
MATCH (p {digest: $digest})-[:DETAILS]->(details:Details)
RETURN properties(p) AS figures, details.tables AS tables
