CALL () {
  UNWIND $rows AS row
  MATCH (p) WHERE elementId(p) = row.element
  REMOVE p.requires, p.exclusive
  FOREACH (id IN row.sets |
    MERGE (e:Exclusive:Lspc {grid: $grid, id: id})
    MERGE (p)-[:ONE_OF]->(e))
  WITH p, row
  CALL (p, row) {
    UNWIND row.requires AS element
    MATCH (other) WHERE elementId(other) = element
    MERGE (p)-[:REQUIRES]->(other)
  }
  MATCH (p)-[r:REQUIRES|ONE_OF]->(other)
  WHERE NOT coalesce(
    CASE type(r) WHEN 'REQUIRES' THEN elementId(other) IN row.requires ELSE other.id IN row.sets END,
    false)
  DELETE r
}
MATCH (e:Exclusive:Lspc {grid: $grid}) WHERE NOT EXISTS { (e)--() }
DELETE e
