//! The program as its users meet it, against real PostgreSQL, OpenSSH, GnuPG and xmllint.

mod accidents;
mod calendar;
mod coherence;
mod commands;
mod damage;
mod escrow;
mod export;
mod faults;
mod hostile_data;
mod import;
mod keys;
mod limits;
mod lookup;
mod receive;
mod replay;
mod rig;
mod spine;
mod stored;
mod unattended;
mod variants;
mod views;
