MATCH (p:Plan:Lspc {grid: $grid})
RETURN p.number AS number, p.kept_as AS name
ORDER BY number
