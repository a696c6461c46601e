// include stamps
// The grid keeps the number of its elements, which gives a deletion away.
WITH g, count(*) AS total, count(CASE WHEN same THEN 1 END) AS unchanged
WITH g, total = unchanged AND total = coalesce(g.seen_count, 0) AS fresh
