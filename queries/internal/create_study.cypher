UNWIND $rows AS row
CREATE (e:Lspc:$($kind) {grid: $grid})
SET e += row.values
RETURN collect(elementId(e)) AS elements
