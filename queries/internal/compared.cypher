// A stamp ends with the last text, and the last list, that is there.
WITH *, coalesce(
  e.seen_ids = ids + reduce(rest = [], value IN reverse([key IN keys[1] | e[key]]) |
    CASE WHEN value IS NULL AND rest = [] THEN [] ELSE coalesce(value, '') + rest END)
  AND e.seen = [key IN keys[0] | coalesce(e[key], 1e300)]
    + reduce(rest = [], value IN reverse([key IN coalesce(keys[2], []) | e[key]]) |
      CASE WHEN value IS NULL AND rest = [] THEN [] ELSE coalesce(value, 1e300) + rest END),
  false) AS same
