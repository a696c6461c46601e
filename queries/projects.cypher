// Each project, with its candidates, what they replace, all that it costs, and its rules.
// $grid: the grid's name
CALL () {
  MATCH (:Bus {grid: $grid})-[c:CANDIDATE|CANDIDATE_LINK WHERE c.max_new > 0]->(:Bus)
  RETURN properties(c) AS c ORDER BY c.position
  UNION ALL MATCH (u:Generator {grid: $grid})-[:AT]->(:Bus) WHERE u.max_new > 0
  RETURN u {.id, .project, .max_new, cost: u.build_cost} AS c ORDER BY u.position
  UNION ALL MATCH (s:Storage:Lspc {grid: $grid}) WHERE s.max_new > 0
  RETURN s {.id, .project, .max_new, cost: s.build_cost} AS c ORDER BY s.position
}
WITH coalesce(c.project, c.id) AS project, collect(c.id) AS builds, collect(c.replaces) AS lists,
  sum(c.cost * CASE WHEN c.project IS NULL THEN 1 ELSE c.max_new END) AS cost
OPTIONAL MATCH (p:Project:Lspc {grid: $grid, id: project})
RETURN project, builds, reduce(ids = [], list IN lists | ids + split(list, ';')) AS replaces,
  cost + coalesce(p.cost, 0) AS cost, p.committed AS committed,
  COLLECT { MATCH (p)-[:REQUIRES]->(o) RETURN o.id ORDER BY o.id } AS requires,
  COLLECT { MATCH (p)-[:ONE_OF]->(o) RETURN o.id ORDER BY o.id } AS exclusive
ORDER BY project
