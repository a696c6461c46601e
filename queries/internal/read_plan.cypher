MATCH (p:Plan:Lspc {grid: $grid, number: $number})-[:DETAILS]->(details:Details)
RETURN properties(p) AS figures, details.tables AS tables
