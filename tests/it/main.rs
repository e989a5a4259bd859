//! The program as its users meet it, against real PostgreSQL, OpenSSH, GnuPG and xmllint.

mod accidents;
mod calendar;
mod coherence;
mod commands;
mod daemon;
mod damage;
mod databases;
mod drop_boxes;
mod end_to_end;
mod escrow;
mod export;
mod faults;
mod hostile_data;
mod import;
mod keys;
mod limits;
mod lookup;
mod many_tlds;
mod openpgp;
mod receive;
mod replay;
mod rig;
mod stored;
mod variants;
mod views;
