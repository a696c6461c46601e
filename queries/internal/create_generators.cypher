UNWIND $rows AS row
MATCH (b) WHERE elementId(b) = row.ends[0]
CREATE (u:Generator {grid: $grid})-[:AT]->(b)
SET u += row.values
RETURN collect(elementId(u)) AS elements
