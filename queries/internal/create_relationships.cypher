UNWIND $rows AS row
MATCH (a) WHERE elementId(a) = row.ends[0]
MATCH (b) WHERE elementId(b) = row.ends[1]
CREATE (a)-[r:$($kind)]->(b)
SET r += row.values
RETURN collect(elementId(r)) AS elements
