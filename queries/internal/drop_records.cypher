MATCH (e:Lspc {grid: $grid})
DETACH DELETE e
