CREATE CONSTRAINT lspc_grid_name IF NOT EXISTS FOR (g:Lspc) REQUIRE g.name IS UNIQUE;
CREATE INDEX lspc_record_grid IF NOT EXISTS FOR (r:Lspc) ON (r.grid);
CREATE INDEX lspc_derived_grid IF NOT EXISTS FOR (r:Lspc) ON (r.of_grid);
CREATE INDEX lspc_label_id IF NOT EXISTS FOR (l:Label) ON (l.of_grid, l.view, l.id);
CREATE INDEX lspc_island_id IF NOT EXISTS FOR (i:Island) ON (i.of_grid, i.view, i.id);
CREATE INDEX lspc_bus_grid IF NOT EXISTS FOR (b:Bus) ON (b.grid);
CREATE INDEX lspc_bus_id IF NOT EXISTS FOR (b:Bus) ON (b.grid, b.id);
CREATE INDEX lspc_generator_grid IF NOT EXISTS FOR (u:Generator) ON (u.grid);
CREATE INDEX lspc_candidate_id IF NOT EXISTS FOR ()-[c:CANDIDATE]-() ON (c.id);
