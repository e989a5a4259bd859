-- Makes the MariaDB user `noonday`, which can export and serve the views in the database `noonday`
-- but change nothing. Run it as an administrator, in the database of the registry's own tables:
--
--   mariadb registry < read-only-user-mariadb.sql
--
-- Only the system's account `noonday` can log in as it, through the socket. To use a password:
--
--   ALTER USER noonday@localhost IDENTIFIED BY '...';

CREATE USER IF NOT EXISTS noonday@localhost IDENTIFIED WITH unix_socket;
GRANT SELECT, SHOW VIEW ON noonday.* TO noonday@localhost;
-- This reads no rows. It shows whether the tables have transactions, and which indexes they have.
GRANT REFERENCES ON * TO noonday@localhost;
-- This shows whether a replica is behind.
GRANT SLAVE MONITOR ON *.* TO noonday@localhost;
