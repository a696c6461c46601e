MATCH (p:Plan:Lspc {grid: $grid})
WITH g, p, fresh AND p.digest = g.digest AS same_content
// A solve may be given other settings than the grid has. Its plan then answers another question.
WITH p, same_content, same_content AND p.sigma = g.sigma
  AND coalesce(p.shed_cost, -1) = coalesce(g.shed_cost, -1)
  AND coalesce(p.security, 'none') = coalesce(g.security, 'none')
  AND (coalesce(g.security, 'none') = 'none'
    OR coalesce(p.emergency_factor, 1) = coalesce(g.emergency_factor, 1)) AS matches_grid
