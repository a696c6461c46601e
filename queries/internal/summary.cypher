MATCH (g:Grid:Lspc {name: $grid})
RETURN g.method AS method, g.revision AS revision, coalesce(g.warnings, []) AS warnings
