UNWIND $rows AS row
MATCH (:Bus {grid: $grid})-[c:CANDIDATE {id: row.id}]->(:Bus)
SET c += row.values
