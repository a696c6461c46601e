// A project's relationships count as its lists requires and exclusive.
WITH *, CASE WHEN kind <> 'Project' THEN properties(s) ELSE s {.*,
  requires: reduce(list = s.requires, id IN COLLECT {
    MATCH (s)-[:REQUIRES]->(o) RETURN DISTINCT coalesce(toStringOrNull(o.id), '?') AS id ORDER BY id
  } | coalesce(list + ';', '') + id),
  exclusive: reduce(list = s.exclusive, id IN COLLECT {
    MATCH (s)-[:ONE_OF]->(o) RETURN DISTINCT coalesce(toStringOrNull(o.id), '?') AS id ORDER BY id
  } | coalesce(list + ';', '') + id)
} END AS e
