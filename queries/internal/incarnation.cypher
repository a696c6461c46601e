// Which database this is, and which run of which kind of server holds it.
CALL dbms.components() YIELD name, edition WHERE name = 'Neo4j Kernel'
CALL dbms.queryJmx('java.lang:type=Runtime') YIELD attributes
CALL db.info() YIELD id
RETURN edition, id, attributes.StartTime.value AS started
