UNWIND $rows AS row
MATCH (b) WHERE elementId(b) = row[0]
SET b.component = row[1]
FOREACH (_ IN CASE WHEN row[2] THEN [1] END | SET b:Candidate REMOVE b:Existing)
FOREACH (_ IN CASE WHEN NOT row[2] THEN [1] END | SET b:Existing REMOVE b:Candidate)
