UNWIND $rows AS row
CREATE (b:Bus {grid: $grid, title: row.values.id})
SET b += row.values
RETURN collect(elementId(b)) AS elements
