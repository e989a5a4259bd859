//! The databases that registries really have, as they are deployed.

mod advice;
mod libpq;
mod mariadb;
mod mariadb_values;
mod pooler;
mod postgres_values;
mod systems;
