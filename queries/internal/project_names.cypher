CALL () {
  MATCH (:Bus {grid: $grid})-[c:CANDIDATE|CANDIDATE_LINK WHERE c.max_new > 0]->(:Bus)
  RETURN c.id AS id, c.project AS project ORDER BY c.position
  UNION ALL MATCH (u:Generator {grid: $grid})-[:AT]->(:Bus) WHERE u.max_new > 0
  RETURN u.id AS id, u.project AS project ORDER BY u.position
  UNION ALL MATCH (s:Storage:Lspc {grid: $grid}) WHERE s.max_new > 0
  RETURN s.id AS id, s.project AS project ORDER BY s.position
}
RETURN collect(coalesce(project, id)) AS all, collect(project) AS bundles
