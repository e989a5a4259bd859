//! A registry in an SQLite file.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;

use super::connection::{OpenMode, SqliteConnection};
use crate::store::engine::{DatabaseOptions, Engine, LoadConnection, ReadConnection};

struct Sqlite(PathBuf);

pub fn parse(url: &str, options: &DatabaseOptions) -> Result<Arc<dyn Engine>> {
    let path = url.strip_prefix("sqlite://").or(url.strip_prefix("sqlite:")).unwrap_or(url);
    Ok(Arc::new(Sqlite(options.base.join(path))))
}

#[async_trait]
impl Engine for Sqlite {
    fn may_exist(&self) -> bool {
        self.0.exists()
    }

    async fn connect_async(&self) -> Result<Box<dyn ReadConnection>> {
        Ok(Box::new(SqliteConnection::open_async(&self.0, OpenMode::Read).await?))
    }

    fn connect(&self) -> Result<Box<dyn ReadConnection>> {
        Ok(Box::new(SqliteConnection::open(&self.0, OpenMode::Read)?))
    }

    fn connect_for_loading(&self) -> Result<Box<dyn LoadConnection>> {
        Ok(Box::new(SqliteConnection::open(&self.0, OpenMode::Write)?))
    }
}

impl fmt::Display for Sqlite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}
