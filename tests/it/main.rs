//! The program as its users meet it, against real PostgreSQL, OpenSSH, GnuPG and xmllint.

mod coherence;
mod commands;
mod export;
mod hostile_data;
mod import;
mod keys;
mod replay;
mod rig;
mod spine;
