// The latest recomputations: when, by whom, what had changed, and which bounds moved.
// $grid: the grid's name
// $limit: how many to give (default 10)
MATCH (r:Recomputation:Lspc {grid: $grid})
RETURN r.revision AS revision, r.at AS at, r.method AS method, r.changed_count AS changed_count,
  r.moved_count AS moved_count, r.changed AS changed, r.moved AS moved, r.by AS by,
  r.found AS found
ORDER BY revision DESC
LIMIT toInteger($limit)
