//! The databases that registries really have, as they are deployed.

mod advice;
mod heartbeat;
mod libpq;
mod mariadb;
mod mariadb_replicas;
mod mariadb_values;
mod migrations;
mod other_servers;
mod pooler;
mod postgres_replicas;
mod postgres_values;
mod systems;
