MATCH (:Bus {grid: $grid})-[c:CANDIDATE|CANDIDATE_LINK WHERE c.max_new > 0]->(:Bus)
WITH c ORDER BY c.position
RETURN collect(coalesce(c.project, c.id)) AS all, collect(c.project) AS bundles
