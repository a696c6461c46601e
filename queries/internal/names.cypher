MATCH (g:Grid:Lspc)
RETURN g.name AS name
ORDER BY name
