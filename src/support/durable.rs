//! The one way a file is written: temporary name, fsync, rename, fsync of the folder.
//!
//! A file under its final name is therefore whole, whenever the process or the machine dies.
//! The temporary name is fixed, so the next attempt replaces what a killed one left.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};

/// A large file goes to the disk in steps of at least this, so that its commit has little to wait for.
const SYNC_BYTES: usize = 4 << 20;

/// Who may read a new file or folder. The umask applies on top.
#[derive(Clone, Copy)]
pub enum Access {
    Owner,
    Shared,
}

/// The hidden name under which a file is written until it is whole.
pub fn temporary_name(name: &str) -> String {
    format!(".{name}.part")
}

/// A file being written. Dropped without [`commit`](Self::commit), it leaves nothing.
pub struct DurableFile {
    file: File,
    temporary: PathBuf,
    path: PathBuf,
    committed: bool,
    unsynced: usize,
    syncing: Option<JoinHandle<io::Result<()>>>,
    sync_failure: Option<(io::ErrorKind, String)>,
}

impl DurableFile {
    /// Begins a file under a temporary name. Nothing appears at `path` until it is committed.
    pub fn create(path: &Path, access: Access) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let temporary = path.with_file_name(temporary_name(&name));
        let mode = match access {
            Access::Owner => 0o600,
            Access::Shared => 0o666,
        };
        remove(&temporary)?;
        let file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(&temporary)
            .with_context(|| format!("cannot create {}", path.display()))?;
        let path = path.to_owned();
        Ok(Self {
            file,
            temporary,
            path,
            committed: false,
            unsynced: 0,
            syncing: None,
            sync_failure: None,
        })
    }

    /// Syncs the file, and gives it its name.
    pub fn commit(self) -> Result<()> {
        let path = self.path.clone();
        self.commit_as(&path)
    }

    /// Commits under another name in the same folder, for a name that is known only at the end.
    pub fn commit_as(mut self, path: &Path) -> Result<()> {
        let mut finish = || {
            self.end_sync()?;
            self.file.sync_all()?;
            fs::rename(&self.temporary, path)?;
            sync_parent(path)
        };
        finish().with_context(|| format!("cannot write {}", path.display()))?;
        self.committed = true;
        Ok(())
    }

    fn write_and_sync(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unsynced >= SYNC_BYTES && self.syncing.as_ref().is_none_or(JoinHandle::is_finished)
        {
            self.end_sync()?;
            // Without a thread or a descriptor to spare, the commit does it all.
            let sync = |file: File| {
                thread::Builder::new().name("sync".into()).spawn(move || file.sync_data())
            };
            self.syncing = self.file.try_clone().and_then(sync).ok();
            self.unsynced = 0;
        }
        self.file.write(bytes).inspect(|length| self.unsynced += length)
    }

    /// The system tells of a failed write only once, so a later sync would succeed. Hence a file
    /// whose sync has failed fails again each time.
    fn end_sync(&mut self) -> io::Result<()> {
        let outcome = self.syncing.take().map_or(Ok(Ok(())), JoinHandle::join);
        if let Err(error) = outcome.unwrap_or_else(|_| Err(io::Error::other("a thread panicked"))) {
            self.sync_failure = Some((error.kind(), error.to_string()));
        }
        match self.sync_failure.clone() {
            Some((kind, why)) => Err(io::Error::new(kind, why)),
            None => Ok(()),
        }
    }
}

impl Write for DurableFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_and_sync(bytes).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for DurableFile {
    fn drop(&mut self) {
        if !self.committed {
            // What stays is hidden, and the next attempt replaces it.
            let _ = fs::remove_file(&self.temporary);
        }
    }
}

/// Replaces a file whole or not at all.
pub fn write(path: &Path, bytes: &[u8], access: Access) -> Result<()> {
    let mut file = DurableFile::create(path, access)?;
    file.write_all(bytes)?;
    file.commit()
}

/// Creates a private, empty file unless there is one. A rename could replace another run's.
pub fn create_empty(path: &Path) -> Result<()> {
    match OpenOptions::new().write(true).create_new(true).mode(0o600).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        created => created
            .and_then(|_| sync_parent(path))
            .with_context(|| format!("cannot create {}", path.display())),
    }
}

/// Creates a folder and those above it, so that they too survive a power cut.
pub fn create_folder(path: &Path, access: Access) -> Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    if let Some(parent) = path.parent() {
        create_folder(parent, access)?;
    }
    let mode = match access {
        Access::Owner => 0o700,
        Access::Shared => 0o777,
    };
    // `recursive` forgives another process that made the folder first.
    let created = fs::DirBuilder::new().recursive(true).mode(mode).create(path);
    created
        .and_then(|()| sync_parent(path))
        .with_context(|| format!("cannot create the folder {}", path.display()))
}

/// Gives a file or a folder another name in the same folder.
pub fn rename(from: &Path, to: &Path) -> Result<()> {
    let renamed = fs::rename(from, to).and_then(|()| sync_parent(to));
    renamed.with_context(|| format!("cannot rename {}", from.display()))
}

/// Removes a file or a whole folder. One that is not there is no error.
pub fn remove(path: &Path) -> Result<()> {
    let removed = match fs::symlink_metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
        _ => fs::remove_file(path),
    };
    removed
        .and_then(|()| sync_parent(path))
        .with_context(|| format!("cannot remove {}", path.display()))
}

fn sync_parent(path: &Path) -> io::Result<()> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    File::open(parent.unwrap_or(Path::new(".")))?.sync_all()
}

/// Proves that a private folder takes files, and gives the bytes that are free there.
pub fn free_space(folder: &Path) -> Result<u64> {
    create_folder(folder, Access::Owner)?;
    let probe = || {
        tempfile::tempfile_in(folder)?.write_all(b"?")?;
        io::Result::Ok(rustix::fs::statvfs(folder)?)
    };
    let disk = probe().with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}
